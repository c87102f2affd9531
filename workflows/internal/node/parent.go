package node

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// The pause between checks on the parent is half the transaction's age, within these bounds.
const (
	minParentCheckInterval = 10 * time.Second
	maxParentCheckInterval = time.Hour
)

// parentWatch cancels an undecided transaction whose parent has been reset, and has then ended or forgotten it.
//
// Temporal applies a parent-close policy only for the very run that started the child. It skips the policy
// when it ends that run for a reset, and refuses it when the new run closes. Neither wakes the node, so the
// node asks, ever more rarely. A transaction that is decided within the first pause never does.
type parentWatch struct {
	// lastCheck is zero before the first check of this run.
	lastCheck time.Time
	stopped   bool
}

// nextParentCheck returns zero if no check is needed.
func (r *run) nextParentCheck() time.Time {
	info := workflow.GetInfo(r.ctx)
	if !r.node.Follows(protocol.WatchesParent) || r.parent.stopped || info.ParentWorkflowExecution == nil || r.node.Expiry().IsZero() {
		return time.Time{}
	}
	last := r.parent.lastCheck
	if last.IsZero() {
		last = info.WorkflowStartTime.UTC()
	}
	return last.Add(min(max(last.Sub(r.node.Began)/2, minParentCheckInterval), maxParentCheckInterval))
}

// nextCancellation returns when the time limit or a check on the parent may next cancel the transaction,
// or zero for never. One timer serves both.
func (r *run) nextCancellation() time.Time {
	expiry := r.node.Expiry()
	if check := r.nextParentCheck(); !check.IsZero() && check.Before(expiry) {
		return check
	}
	return expiry
}

// checkParent asks after the parent, if that is due. A check that fails is left to the next.
func (r *run) checkParent() {
	if due := r.nextParentCheck(); due.IsZero() || due.After(r.now()) {
		return
	}
	r.parent.lastCheck = r.now()
	info := workflow.GetInfo(r.ctx)
	lineage := payload.Lineage{
		Node:   info.WorkflowExecution.ID,
		Parent: payload.Execution{WorkflowID: info.ParentWorkflowExecution.ID, RunID: info.ParentWorkflowExecution.RunID},
	}
	ctx := workflow.WithLocalActivityOptions(r.ctx, workflow.LocalActivityOptions{
		Summary:             "Look at the workflow which began it",
		StartToCloseTimeout: sendTimeout,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	var state payload.ParentState
	_ = workflow.ExecuteLocalActivity(ctx, payload.ParentActivity, payload.Pack(lineage)).Get(ctx, &state)
	r.enterTask()
	// A decision that the parent sent before it ended comes first.
	r.takeSignals()
	switch state {
	case payload.ParentDetached:
		r.parent.stopped = true
	case payload.ParentEnded:
		r.give(protocol.Abandonment{Reason: "the workflow that began it has ended"})
	case payload.ParentRewound:
		r.give(protocol.Abandonment{Reason: payload.RewoundReason})
	default:
	}
}
