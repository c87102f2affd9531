package node

import (
	"encoding/json"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	// maxOwedStatuses bounds the requests that wait for votes. Past it, the oldest is answered at once.
	maxOwedStatuses = 16
	// maxStatusBytes keeps the signal within a payload.
	maxStatusBytes = 1500 << 10
)

// parentOf returns the ID of the workflow that began the transaction, or "". The node carries it from run to
// run, since a revived run is the child of another.
func parentOf(ctx workflow.Context, known string) string {
	parent := workflow.GetInfo(ctx).ParentWorkflowExecution
	if known != "" || parent == nil || strings.HasPrefix(parent.ID, payload.ReviveWorkflow+"/") {
		return known
	}
	return parent.ID
}

// oweStatus notes that the parent waits for the node's status, if a request that has been applied asks for it.
func (r *run) oweStatus(request payload.Request, response payload.Response) {
	if request.StatusSignal != "" {
		votes := slices.DeleteFunc(slices.Clone(response.Waiting), func(m btpxml.Message) bool { return m.Kind != btpxml.PrepareInferiors })
		r.oweStatusSignal(request.StatusSignal, r.newWait(votes, request.Within))
	}
}

func (r *run) oweStatusSignal(name string, wait protocol.Wait) {
	if r.log.Parent != "" && r.node.Follows(protocol.RunsSteps) {
		r.log.OwedStatuses = append(r.log.OwedStatuses, payload.OwedStatus{Signal: name, Wait: wait})
	}
}

// parentWaiters are the statuses that the parent waits for. A signal from a workflow leaves only once its task is
// durable, so it needs no commit. One goes at a time, which keeps a task's commands within a gRPC message.
func (r *run) parentWaiters() (waiters []waiter) {
	if r.parentSignal != nil || r.shouldContinueAsNew() {
		return nil
	}
	tooMany := len(r.log.OwedStatuses) > maxOwedStatuses
	for at, owed := range r.log.OwedStatuses {
		to := r.log.Parent
		if owed.Watch != nil {
			if to = owed.Watch.WorkflowID; !tooMany && !r.hasNews(*owed.Watch) {
				continue
			}
		}
		waiters = append(waiters, waiter{Wait: owed.Wait, cutShort: tooMany, deliver: func(btpxml.Message) {
			if r.parentSignal == nil {
				r.parentSignal = workflow.SignalExternalWorkflow(r.ctx, to, "", owed.Signal, r.statusForParent())
				r.log.OwedStatuses = slices.Delete(r.log.OwedStatuses, at, at+1)
			}
		}})
	}
	return waiters
}

// owesParent keeps the run open, since Temporal drops a signal whose sender has closed.
func (r *run) owesParent() bool { return r.parentSignal != nil || len(r.log.OwedStatuses) > 0 }

// statusForParent holds as many Inferiors as fit, since a workflow cannot query for the rest. Their
// qualifiers and addresses are the first to go.
func (r *run) statusForParent() btp.Status {
	status := view.Status(r.now(), r.node, r.log)
	fits := func() bool {
		data, err := json.Marshal(status)
		return err == nil && len(data) <= maxStatusBytes
	}
	if fits() {
		return status
	}
	for at := range status.Inferiors {
		status.Inferiors[at].Qualifiers = nil
		status.Inferiors[at].Address = ""
	}
	for len(status.Inferiors) > 1 && !fits() {
		status.Next = len(status.Inferiors) * 3 / 4
		status.Inferiors = status.Inferiors[:status.Next]
	}
	return status
}
