package node

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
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
	if request.StatusSignal == "" || r.log.Parent == "" || !r.node.Follows(protocol.RunsSteps) {
		return
	}
	owed := payload.OwedStatus{Signal: request.StatusSignal}
	if at := slices.IndexFunc(response.Waiting, isPrepareInferiors); at >= 0 {
		owed.Waiting = new(withShortList(response.Waiting[at]))
	}
	if request.Within > 0 {
		owed.Until = r.now().Add(request.Within)
	}
	r.log.OwedStatuses = append(r.log.OwedStatuses, owed)
}

func isPrepareInferiors(m btpxml.Message) bool { return m.Kind == btpxml.PrepareInferiors }

// withShortList drops a list that is too long to keep. The request then waits for all votes that are out.
func withShortList(m btpxml.Message) btpxml.Message {
	if _, long := journal.Abridge(m); long {
		m.Inferiors = nil
	}
	return m
}

// replyIfReady returns the reply to a request that is waiting, once it is ready or the time to wait is up.
func (r *run) replyIfReady(waiting btpxml.Message, until time.Time) (btpxml.Message, bool) {
	if replies := r.node.Poll(r.now(), waiting).Replies; len(replies) > 0 {
		return replies[0], true
	}
	if !until.IsZero() && !r.now().Before(until) {
		return r.node.StatusesSoFar(r.now(), waiting), true
	}
	return btpxml.Message{}, false
}

// answerParent sends the statuses that are ready. A signal from a workflow leaves only once its task is
// durable, so it needs no commit. One goes at a time, which keeps a task's commands within a gRPC message.
func (r *run) answerParent() {
	if r.parentSignal != nil && !r.parentSignal.IsReady() {
		return
	}
	r.parentSignal = nil // it fails if the parent has closed, and then nobody waits
	if r.shouldContinueAsNew() {
		return
	}
	at := slices.IndexFunc(r.log.OwedStatuses, func(owed payload.OwedStatus) bool {
		if owed.Waiting == nil || len(r.log.OwedStatuses) > maxOwedStatuses {
			return true
		}
		_, ready := r.replyIfReady(*owed.Waiting, owed.Until)
		return ready
	})
	if at >= 0 {
		r.parentSignal = workflow.SignalExternalWorkflow(r.ctx, r.log.Parent, "", r.log.OwedStatuses[at].Signal, r.statusForParent())
		r.log.OwedStatuses = slices.Delete(r.log.OwedStatuses, at, at+1)
	}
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

// nextEndOfWait returns when a signal's "within" next runs out, or zero for never.
func (r *run) nextEndOfWait() (next time.Time) {
	for _, signal := range r.log.Signals {
		if signal.Waiting != nil {
			next = earliest(next, signal.Until)
		}
	}
	for _, owed := range r.log.OwedStatuses {
		if r.parentSignal == nil {
			next = earliest(next, owed.Until)
		}
	}
	return next
}
