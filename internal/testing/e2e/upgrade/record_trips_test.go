package upgrade

import (
	"crypto/rand"
	"fmt"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// TestRecordTrips saves each trip's histories as it waits and at its end.
func TestRecordTrips(t *testing.T) {
	needsRecord(t)
	a := newSite(t).startAgency()
	a.leaveTripsWaiting(tripScenarios...)
	// After half a minute with no result, a trip that was booked at once asks. That belongs in the histories too.
	kit.Eventually(t, "a waiting trip asks", func() bool { return len(a.tasksOf("at-once-selling")) > 4 })
	firstRuns := map[string]workflow.Execution{}
	for _, sc := range tripScenarios {
		firstRuns[sc.name] = workflow.Execution{ID: sc.name, RunID: a.started(sc.name).GetFirstExecutionRunId()}
		a.saveRuns("trip-"+sc.name, "open", firstRuns[sc.name])
	}
	a.desk.Open()
	a.finishTrips(tripScenarios...)
	a.checkBooks(tripScenarios...)
	for name, run := range firstRuns {
		a.saveRuns("trip-"+name, "done", run)
	}
}

// TestRecordResetTrips saves the histories of trips that were reset to each of their tasks.
func TestRecordResetTrips(t *testing.T) {
	needsRecord(t)
	a := newSite(t).startAgency()
	for point := 0; ; point++ {
		sc := resetTrip
		sc.name = fmt.Sprint("reset-", point+1)
		a.leaveTripsWaiting(sc)
		tasks := a.tasksOf(sc.name)
		if point >= len(tasks) {
			return
		}
		_, err := a.temporal.ResetWorkflowExecution(a.ctx, &workflowservice.ResetWorkflowExecutionRequest{
			Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: sc.name},
			WorkflowTaskFinishEventId: tasks[point], Reason: "a test", RequestId: rand.Text(),
		})
		kit.Must(t, err)
		a.finishTrips(sc)
		a.saveRuns("trip-"+sc.name, "done", workflow.Execution{ID: sc.name})
	}
}

func (a *agency) eventsOf(workflowID string) []*historypb.HistoryEvent {
	history, err := histories.Fetch(a.ctx, a.temporal, workflow.Execution{ID: workflowID})
	kit.Must(a.t, err)
	return history.GetEvents()
}

func (a *agency) started(workflowID string) *historypb.WorkflowExecutionStartedEventAttributes {
	return a.eventsOf(workflowID)[0].GetWorkflowExecutionStartedEventAttributes()
}

// tasksOf returns the points to which a workflow's latest run can be reset.
func (a *agency) tasksOf(workflowID string) (eventIDs []int64) {
	for _, event := range a.eventsOf(workflowID) {
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
			eventIDs = append(eventIDs, event.GetEventId())
		}
	}
	return eventIDs
}
