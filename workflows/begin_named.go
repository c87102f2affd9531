package workflows

import (
	"fmt"
	"maps"
	"strings"
	"unicode/utf8"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// maxWorkflowIDBytes leaves space, within what Temporal's smallest store takes, for the IDs that are made from it.
const maxWorkflowIDBytes = 200

// checkWorkflowOptions refuses what would fail the workflow task, or disturb the transaction's own workflow.
func (o BeginOptions) checkWorkflowOptions() error {
	_, takesOurMemo := o.Memo[payload.MemoKey]
	var problem string
	switch {
	case len(o.WorkflowID) > maxWorkflowIDBytes || !utf8.ValidString(o.WorkflowID):
		problem = fmt.Sprintf("WorkflowID: must be UTF-8, of %d bytes at most", maxWorkflowIDBytes)
	case strings.HasPrefix(o.WorkflowID, "urn:btp:"):
		problem = `WorkflowID: may not begin with "urn:btp:"`
	case o.WorkflowID != "" && o.Under != nil:
		problem = "WorkflowID: an inner node cannot have one, since its Superior finds it by its identifier"
	case takesOurMemo:
		problem = fmt.Sprintf("Memo: the key %q is the transaction's own", payload.MemoKey)
	default:
		return nil
	}
	return refused(btpxml.FaultGeneral, problem)
}

// workflowID returns the chosen ID for a transaction that replaces so many others after a reset, or "".
func (o BeginOptions) workflowID(attempt int) string {
	if o.WorkflowID == "" || attempt == 0 {
		return o.WorkflowID
	}
	return fmt.Sprintf("%s-%d", o.WorkflowID, attempt+1)
}

// memo returns the user's memo beside the transaction's own.
func (o BeginOptions) memo(own map[string]any) map[string]any {
	maps.Copy(own, o.Memo)
	return own
}

// checkOwnWorkflow refuses a chosen ID whose workflow had been started already, unless that was by this very call
// before a reset.
func (t *Transaction) checkOwnWorkflow(ctx workflow.Context, worker workerSnapshot) error {
	if worker.AfterReset {
		status, err := findStatus(ctx, t.ID())
		if err != nil || (status != nil && status.ContextID == t.handle.Context.SuperiorID) {
			return err
		}
	}
	return refused(btpxml.FaultGeneral, fmt.Sprintf("WorkflowID: %q has been used by another workflow", t.ID()))
}

// leaveTrace starts an empty, cancelled transaction under the identifier that this call would have had without a
// chosen ID. After a reset, the call before it looks there to learn whether the abandoned run went on.
func (b beginning) leaveTrace(ctx workflow.Context, worker workerSnapshot) error {
	request, err := begin.Request{Input: steps.Input{Type: btpxml.Atom, Name: b.WorkflowID}}.Check()
	if err != nil {
		return asRefusal(err)
	}
	start := request.Start(worker.Settings.Home, worker.ID, "")
	start.Requests = []payload.Request{{Abandon: "it only records that the workflow went on to " + b.WorkflowID}}
	trace := Transaction{handle: handle{ID: worker.ID}}
	summary := "Note that the workflow went on to " + view.Name(b.WorkflowID)
	ctx = workflow.WithChildOptions(host.Unbind(ctx), childOptions(ctx, summary, trace.ID(), worker.Settings.TaskQueue))
	child := workflow.ExecuteChildWorkflow(ctx, payload.NodeWorkflow, payload.Pack(start))
	if err := child.GetChildWorkflowExecution().Get(ctx, nil); err != nil && !alreadyStarted(err) {
		return fmt.Errorf("btp: starting the transaction's workflow: %w", err)
	}
	return nil
}
