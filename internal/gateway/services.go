package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
)

// FindStatus returns a node's status, or nil if it has no workflow.
func (g *Gateway) FindStatus(ctx context.Context, node string) (*btp.Status, error) {
	record, err := g.Load(ctx, node)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return new(record.Status()), nil
}

// Resets returns the IDs of the events at which a run's history was reset. The SDK does not show them
// to the workflow itself.
func (g *Gateway) Resets(ctx context.Context, run payload.Execution) (eventIDs []int64, _ error) {
	events := g.client.GetWorkflowHistory(ctx, run.WorkflowID, run.RunID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			return nil, fmt.Errorf("reading the workflow's history: %w", err)
		}
		if event.GetWorkflowTaskFailedEventAttributes().GetCause() == enums.WORKFLOW_TASK_FAILED_CAUSE_RESET_WORKFLOW {
			eventIDs = append(eventIDs, event.GetEventId())
		}
	}
	return eventIDs, nil
}

// ParentState tells what has become of the workflow that started a node. It follows each run that was reset
// to the one that replaced it.
func (g *Gateway) ParentState(ctx context.Context, lineage payload.Lineage) (payload.ParentState, error) {
	endsWithParent := func(child *workflowpb.PendingChildExecutionInfo) bool {
		return child.GetWorkflowId() == lineage.Node && child.GetParentClosePolicy() != enums.PARENT_CLOSE_POLICY_ABANDON
	}
	runID := lineage.Parent.RunID
	for {
		described, err := g.client.DescribeWorkflowExecution(ctx, lineage.Parent.WorkflowID, runID)
		if is[*serviceerror.NotFound](err) {
			// Nothing more can be learnt, and the time limit still applies.
			return payload.ParentDetached, nil
		}
		if err != nil {
			return "", fmt.Errorf("describing the transaction's parent: %w", err)
		}
		attached := slices.ContainsFunc(described.GetPendingChildren(), endsWithParent)
		nextRunID := described.GetWorkflowExtendedInfo().GetResetRunId()
		switch {
		case !attached && runID == lineage.Parent.RunID:
			return payload.ParentDetached, nil
		case !attached:
			return payload.ParentRewound, nil
		case described.GetWorkflowExecutionInfo().GetCloseTime() == nil:
			return payload.ParentRunning, nil
		case nextRunID == "":
			return payload.ParentEnded, nil
		}
		runID = nextRunID
	}
}
