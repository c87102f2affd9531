package node

import (
	"context"
	"errors"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

func (r *run) owesOutcomeNotice() bool {
	_, owed := payload.OutcomeNoticeOf(r.node, r.log.PostedOutcome)
	return owed
}

// startOutcomeNotice starts the workflow that tells the application of the outcome. That workflow outlives the node,
// so a receiver that is down holds up no transaction. The notice counts as posted only once it has started, so a run
// that is terminated before then leaves it to the next.
func (r *run) startOutcomeNotice() {
	notice, _ := payload.OutcomeNoticeOf(r.node, r.log.PostedOutcome)
	ctx := workflow.WithChildOptions(r.ctx, workflow.ChildWorkflowOptions{
		StaticSummary:         "Tell the application the outcome",
		WorkflowID:            notice.WorkflowID(),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
	})
	err := workflow.ExecuteChildWorkflow(ctx, payload.OutcomeWorkflow, notice).GetChildWorkflowExecution().Get(ctx, nil)
	if _, started := errors.AsType[*temporal.ChildWorkflowExecutionAlreadyStartedError](err); started || err == nil {
		r.log.PostedOutcome = notice.Body.Outcome
	} else {
		_ = durable.Sleep(r.ctx, "Wait to start the notice of the outcome again", sendTimeout)
	}
}

func (h workerConfig) runOutcomeNotice(ctx workflow.Context, notice payload.OutcomeNotice) error {
	return postUntilTaken(ctx, notice.Body.ID, h.postBTPOutcome, notice)
}

func (h workerConfig) postBTPOutcome(ctx context.Context, notice payload.OutcomeNotice) error {
	if h.policy.PostOutcome == nil {
		return errors.New("this worker has no secret to sign with: give every worker on the task queue the same one")
	}
	return h.policy.PostOutcome(ctx, notice)
}
