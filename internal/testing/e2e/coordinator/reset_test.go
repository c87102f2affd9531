package coordinator

import (
	"cmp"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAResetTransactionNeedsAttentionUntilItIsResolved(t *testing.T) {
	r := newRig(t)
	tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	kit.Equal(t, "attention before the reset", r.status(tx).Attention, "")

	temporal := r.gateway.Temporal()
	request := &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: cmp.Or(r.namespace, "default"), WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.ID()}, Reason: "a mistake", RequestId: "1",
		ResetReapplyExcludeTypes: []enums.ResetReapplyExcludeType{enums.RESET_REAPPLY_EXCLUDE_TYPE_SIGNAL, enums.RESET_REAPPLY_EXCLUDE_TYPE_UPDATE},
	}
	events := temporal.GetWorkflowHistory(r.ctx, tx.ID(), "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	// Going back to the second task leaves the first to be replayed.
	for tasks := 0; tasks < 2 && events.HasNext(); {
		event, err := events.Next()
		kit.Must(t, err)
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
			tasks++
			request.WorkflowTaskFinishEventId = event.GetEventId()
		}
	}
	_, err := temporal.ResetWorkflowExecution(r.ctx, request)
	kit.Must(t, err)
	kit.Eventually(t, "it needs attention", func() bool { return r.status(tx).Attention != "" })

	// A new worker replays the run.
	r.stop()
	r.start()
	kit.Contains(t, r.status(tx).Attention, "was reset")
	kit.Contains(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "too early").Error(), "it is undecided")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	kit.Must(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "the books agree"))
	kit.Equal(t, "attention once resolved", r.status(tx).Attention, "")
}
