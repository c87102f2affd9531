package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

const (
	// postTimeout bounds one attempt to post an event.
	postTimeout = 10 * time.Second
	// The pause after a failed attempt is a quarter of the event's age, within these bounds.
	minPostPause = time.Second
	maxPostPause = time.Hour
	// eventLifetime ends the attempts for a receiver that is gone for good. They fit in one run's history.
	eventLifetime = 30 * 24 * time.Hour
)

func (r *run) attentionHasChanged() bool {
	return r.node.Follows(protocol.NotifiesOperator) && r.node.Attention() != r.log.Attention
}

// recordAttention notes why the node needs attention now, and starts the workflow that tells the operator.
//
// That workflow is started by the same task as brought the need about, so no crash comes between them. It
// outlives the node, and a receiver that is down holds up no transaction.
func (r *run) recordAttention() {
	r.log.Attention = r.node.Attention()
	r.log.AttentionSince = r.now()
	notifies := func() bool { return r.config.policy.Notify != nil }
	if r.log.Attention == "" || !durable.Recorded(r.ctx, "It needs attention: see whether to notify an operator", notifies) {
		return
	}
	taskQueue := workflow.GetInfo(r.ctx).TaskQueueName
	event := payload.AttentionEvent(r.node.ID, taskQueue, view.Summary(r.node, r.log))
	ctx := workflow.WithChildOptions(r.ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            event.WorkflowID(taskQueue),
		StaticSummary:         "Notify an operator. " + view.Title(r.node),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
	})
	// The start fails only if the event has its workflow already.
	_ = workflow.ExecuteChildWorkflow(ctx, payload.NotifyWorkflow, event).GetChildWorkflowExecution().Get(ctx, nil)
}

func (h workerConfig) runNotify(ctx workflow.Context, event payload.Event) error {
	return postUntilTaken(ctx, event.Transaction, h.postBTPEvent, event)
}

// postUntilTaken posts an event until the receiver takes it. The attempts are local activities, which every
// worker can run.
func postUntilTaken[Event any](ctx workflow.Context, nodeID string, post func(context.Context, Event) error, event Event) error {
	ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		Summary:             "Post the notice",
		StartToCloseTimeout: postTimeout, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	for {
		err := workflow.ExecuteLocalActivity(ctx, post, event).Get(ctx, nil)
		if err == nil {
			return nil
		}
		workflow.GetLogger(ctx).Warn("A BTP notification could not be posted.", "Transaction", nodeID, "Error", err)
		age := workflow.Now(ctx).Sub(workflow.GetInfo(ctx).WorkflowStartTime)
		if age > eventLifetime {
			return fmt.Errorf("the receiver has not taken the event in %s: %w", eventLifetime, err)
		}
		if err := durable.Sleep(ctx, "Wait to post the notice again", min(max(age/4, minPostPause), maxPostPause)); err != nil {
			return err
		}
	}
}

func (h workerConfig) postBTPEvent(ctx context.Context, event payload.Event) error {
	if h.policy.Notify == nil {
		return errors.New("this worker has no URL to notify: give every worker on the task queue the same one")
	}
	return h.policy.Notify(ctx, event)
}
