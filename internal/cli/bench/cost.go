package bench

import (
	"context"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
)

// sampledWorkflows is how many histories a case's Cost is averaged over.
const sampledWorkflows = 200

// Cost is what one transaction takes of Temporal, in all of its workflows. Unlike a rate, it hardly depends
// on the machine.
type Cost struct {
	WorkflowTasks float64 `json:"workflowTasks"`
	Events        float64 `json:"events"`
	// Actions is what Temporal Cloud would bill.
	Actions float64 `json:"actions"`
}

// add adds a share of another Cost, which is that of so many workflows.
func (c *Cost) add(other Cost, workflows int) {
	c.WorkflowTasks += other.WorkflowTasks / float64(workflows)
	c.Events += other.Events / float64(workflows)
	c.Actions += other.Actions / float64(workflows)
}

// countQueries intercepts the Temporal client's calls. A query is an Action that no history shows.
func (r *rig) countQueries(
	ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if method == workflowservice.WorkflowService_QueryWorkflow_FullMethodName {
		r.queries.Add(1)
	}
	return invoke(ctx, method, request, reply, conn, options...)
}

// sampleCost reads the histories of the latest workflows that began since some moment. A transaction has one
// workflow of each type, so its cost is the sum of the types' averages.
func (r *rig) sampleCost(ctx context.Context, since time.Time) (Cost, error) {
	listed, err := r.service.Client.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
		Query: r.completedQuery(), PageSize: sampledWorkflows,
	})
	if err != nil {
		return Cost{}, fmt.Errorf("listing the completed workflows: %w", err)
	}
	byType := map[string][]Cost{}
	for _, info := range listed.GetExecutions() {
		if info.GetStartTime().AsTime().Before(since) {
			continue
		}
		var history []*historypb.HistoryEvent
		run := info.GetExecution()
		events := r.service.Client.GetWorkflowHistory(ctx, run.GetWorkflowId(), run.GetRunId(), false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		for events.HasNext() {
			event, err := events.Next()
			if err != nil {
				return Cost{}, fmt.Errorf("reading a history: %w", err)
			}
			history = append(history, event)
		}
		name := info.GetType().GetName()
		byType[name] = append(byType[name], costOf(history))
	}
	var total Cost
	for _, costs := range byType {
		var sum Cost
		for _, cost := range costs {
			sum.add(cost, 1)
		}
		total.add(sum, len(costs))
	}
	return total, nil
}

// costOf counts Actions as Temporal Cloud's page on them does, and as the server's own "action" metric does
// for a change of memo, which that page leaves out.
func costOf(history []*historypb.HistoryEvent) Cost {
	cost := Cost{Events: float64(len(history))}
	// All markers of one task, for local activities and side effects alike, are one Action.
	tasksWithMarkers := map[int64]bool{}
	for _, event := range history {
		switch event.GetEventType() {
		case enums.EVENT_TYPE_WORKFLOW_TASK_STARTED:
			cost.WorkflowTasks++
		case enums.EVENT_TYPE_MARKER_RECORDED:
			tasksWithMarkers[event.GetMarkerRecordedEventAttributes().GetWorkflowTaskCompletedEventId()] = true
		case enums.EVENT_TYPE_ACTIVITY_TASK_STARTED:
			cost.Actions += float64(event.GetActivityTaskStartedEventAttributes().GetAttempt() - 1)
		case enums.EVENT_TYPE_WORKFLOW_EXECUTION_STARTED,
			// A child costs two: this one, and its own start.
			enums.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED,
			enums.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED,
			enums.EVENT_TYPE_TIMER_STARTED,
			enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED,
			enums.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED,
			enums.EVENT_TYPE_UPSERT_WORKFLOW_SEARCH_ATTRIBUTES,
			enums.EVENT_TYPE_WORKFLOW_PROPERTIES_MODIFIED:
			cost.Actions++
		default:
		}
	}
	cost.Actions += float64(len(tasksWithMarkers))
	return cost
}
