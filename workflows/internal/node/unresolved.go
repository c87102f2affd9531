package node

import (
	"encoding/json"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// runUnresolved holds a node whose outcome is mixed. The node's own workflow has closed, so that callers
// get its result, and Temporal will delete it. This one stays open until an operator resolves it.
func runUnresolved(ctx workflow.Context, input json.RawMessage) error {
	return holdUnresolved(ctx, mustReadStart(input))
}

func holdUnresolved(ctx workflow.Context, start payload.Start) error {
	// Cancelling this workflow resolves nothing.
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	copied := nodeState{node: start.Node, log: start.Log, hasUnresolvedCopy: true, trace: start.Trace}
	if err := copied.serveQueries(ctx); err != nil {
		return err
	}
	copied.showDetails(ctx, workflow.Now(ctx))
	if err := workflow.UpsertMemo(ctx, payload.UnresolvedMemo(start.Node.ID, view.Summary(start.Node, start.Log))); err != nil {
		return err
	}
	var copies []json.RawMessage
	for len(copies) == 0 {
		if err := workflow.Await(ctx, func() bool { return workflow.GetSignalChannel(ctx, payload.SignalUnresolved).Len() > 0 }); err != nil {
			return err
		}
		copies = drainSignals[json.RawMessage](ctx, payload.SignalUnresolved)
	}
	latest := copies[len(copies)-1]
	next := mustReadStart(latest).Node
	if next == nil {
		return nil
	}
	if next.ContextID != start.Node.ContextID {
		// A later transaction has the same workflow ID, so the earlier one goes on under another. The start
		// fails only if an operator's retry has done so already.
		id := payload.HiddenID(start.Node.ID, workflow.GetInfo(ctx).WorkflowExecution.RunID)
		_ = startDetached(ctx, view.Title(start.Node), id, payload.NodeWorkflow, payload.Pack(start.Renamed(id)))
	}
	return workflow.NewContinueAsNewError(ctx, payload.UnresolvedWorkflow, latest)
}

// mustReadStart decodes a payload.Start, or fails the task and so leaves it to a worker that can.
func mustReadStart(input json.RawMessage) payload.Start {
	start, err := payload.ReadStart(input)
	if err != nil {
		panic(err)
	}
	return start
}

func (r *run) unresolvedCopyIsStale() bool {
	return (r.hasUnresolvedCopy || r.node.Unresolved()) && r.copiedRevision != r.node.Revision
}

// updateUnresolvedCopy gives the btp.Unresolved workflow the finished node, or lets it end.
func (r *run) updateUnresolvedCopy() {
	id := payload.UnresolvedID(r.node.ID)
	needed := r.node.Unresolved()
	var latest payload.Start
	if needed {
		latest = r.compactStart()
	}
	// The signal fails if that workflow is not running, and the start if it is.
	signalled := r.hasUnresolvedCopy && workflow.SignalExternalWorkflow(r.ctx, id, "", payload.SignalUnresolved, payload.Pack(latest)).Get(r.ctx, nil) == nil
	r.hasUnresolvedCopy = needed
	if signalled || !needed || startDetached(r.ctx, unresolvedSummary(r.node), id, payload.UnresolvedWorkflow, payload.Pack(latest)) == nil {
		r.copiedRevision = r.node.Revision
	} else {
		_ = durable.Sleep(r.ctx, "Wait to store the mixed outcome again", sendTimeout)
	}
}

// runRevival starts a closed node again. Its ID names the closed run, so of all callers who found that
// run, only one can continue from it.
func runRevival(ctx workflow.Context, revival payload.Revival) error {
	return startDetached(ctx, "The transaction runs again from its last state", revival.ID, payload.NodeWorkflow, revival.Start)
}

func startDetached(ctx workflow.Context, summary, id, name string, start json.Marshaler) error {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            id,
		StaticSummary:         summary,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
	})
	return workflow.ExecuteChildWorkflow(ctx, name, start).GetChildWorkflowExecution().Get(ctx, nil)
}
