package userflows

import (
	"slices"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

// endings are the ways for the workflow to go at the step "pause", which "fail" follows.
var endings = map[string]func(*trial){
	"failure":      (*trial).proceed,
	"cancellation": func(t *trial) { t.check(coordinator.Client.CancelWorkflow(t.ctx, t.key, "")) },
	"termination":  func(t *trial) { t.terminate(t.key) },
}

func TestAWorkflowThatEndsCancelsWhatIsUndecided(t *testing.T) {
	for name, end := range endings {
		t.Run(name, func(tt *testing.T) {
			t := newTrial(tt)
			t.start(steps("a", "prepare", "pause", "fail"))
			t.value("paused")
			end(t)
			t.wantOutcome(btp.Cancelled)
			t.wantBooks("hold a", "free a")
		})
	}
}

func TestAWorkflowThatEndsLeavesWhatIsDecidedToFinish(t *testing.T) {
	for name, end := range endings {
		t.Run(name, func(tt *testing.T) {
			t := newTrial(tt)
			lift := t.bar("sell a")
			t.start(steps("a", "prepare", "decide", "pause", "fail"))
			t.value("paused")
			end(t)
			t.awaitClosed(t.key)
			t.until("the node's cancellation", func() bool {
				return t.eventID(t.value("tx"), enums.EVENT_TYPE_WORKFLOW_EXECUTION_CANCEL_REQUESTED) > 0
			})
			lift()
			t.wantOutcome(btp.Confirmed)
			t.wantBooks("hold a", "sell a")
		})
	}
}

// eventIDs returns the IDs of a workflow's events of a type.
func (t *trial) eventIDs(workflowID string, eventType enums.EventType) (ids []int64) {
	t.Helper()
	for events := coordinator.Client.GetWorkflowHistory(t.ctx, workflowID, "", false, 0); events.HasNext(); {
		event, err := events.Next()
		t.check(err)
		if event.GetEventType() == eventType {
			ids = append(ids, event.GetEventId())
		}
	}
	return ids
}

// eventID returns the last of them, or 0.
func (t *trial) eventID(workflowID string, eventType enums.EventType) int64 {
	t.Helper()
	return slices.Max(append(t.eventIDs(workflowID, eventType), 0))
}

func TestATreeOfWorkflowsConfirmsAndReplays(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("supplier", "workshop", "confirm"))
	t.wantAnswer("<nil>")
	t.wantBooks("hold part", "sell part", "hold workshop", "sell workshop")

	replayer, err := sdkworker.NewWorkflowReplayerWithOptions(sdkworker.WorkflowReplayerOptions{
		Plugins: []sdkworker.Plugin{worker.New(nil, worker.Options{})},
	})
	t.check(err)
	replayer.RegisterWorkflow(Terminator)
	replayer.RegisterWorkflow(Workshop)
	for _, id := range []string{t.key, t.value("tx"), t.value("part"), t.value("workshop")} {
		t.check(replayer.ReplayWorkflowExecution(t.ctx, coordinator.Client.WorkflowService(), quiet, "default", workflow.Execution{ID: id}))
		described, err := coordinator.Client.DescribeWorkflowExecution(t.ctx, id, "")
		t.check(err)
		if config := described.GetExecutionConfig(); id != t.key && config.GetWorkflowExecutionTimeout().AsDuration()+config.GetWorkflowRunTimeout().AsDuration() != 0 {
			t.Errorf("%s has inherited a timeout: %v", id, config)
		}
	}
}

func TestADetachedTransactionGoesOnInTheNextRun(tt *testing.T) {
	t := newTrial(tt)
	p := steps("a", "continue", "b", "prepare", "continue", "confirm", "wait")
	p.Options.Detached = true
	t.start(p)
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a", "hold b", "sell b")
}

func TestAnAttachedTransactionEndsWithItsRun(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("a", "continue", "pause", "confirm"))
	t.wantOutcome(btp.Cancelled)
	t.proceed()
	t.wantAnswer("cancelled")
}

func TestConfirmAfterTheTimeLimitSaysCancelled(tt *testing.T) {
	t := newTrial(tt)
	t.start(plan{Options: workflows.BeginOptions{TimeLimit: time.Second}, Steps: []string{"pause", "confirm"}})
	t.wantOutcome(btp.Cancelled)
	t.proceed()
	t.wantAnswer("cancelled")
}

func TestAWaitingCallOutlivesItsTerminatedNode(t *testing.T) {
	for barred, want := range map[string][]string{
		"hold a": {"cancelled", "hold a", "hold b", "free a", "free b"},
		"sell a": {"<nil>", "hold a", "hold b", "sell a", "sell b"},
	} {
		t.Run(barred, func(tt *testing.T) {
			t := newTrial(tt)
			lift := t.bar(barred)
			t.start(steps("a", "b", "confirm"))
			t.see(barred, "hold b")
			t.terminate(t.value("tx"))
			t.see(want[len(want)-1])
			lift()
			t.wantAnswer(want[0])
			t.wantBooks(want[1:]...)
		})
	}
}

func TestAnotherWorkerCarriesOn(tt *testing.T) {
	t := newTrial(tt)
	first := t.startWorker()
	t.startOn(t.key, steps("a", "workshop", "prepare", "pause", "confirm"))
	t.value("paused")
	first.Stop()
	t.proceed()
	defer t.startWorker().Stop()
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a", "hold workshop", "sell workshop")
}

// startWorker polls the trial's own task queue, with a plugin that has no URL.
func (t *trial) startWorker() sdkworker.Worker {
	t.Helper()
	c := coordinator.Client
	w := sdkworker.New(c, t.key, sdkworker.Options{Plugins: []sdkworker.Plugin{worker.New(c, worker.Options{})}, WorkerStopTimeout: kit.Timeout})
	register(w)
	t.check(w.Start())
	return w
}

func TestALaterRunWaitsForTheOutcomeWithoutGrowingItsHistory(tt *testing.T) {
	t := newTrial(tt)
	p := steps("a", "continue", "wait")
	p.Options.Detached = true
	t.start(p)
	t.until("Temporal's retries do the waiting", func() bool {
		described, err := coordinator.Client.DescribeWorkflowExecution(t.ctx, t.key, "")
		t.check(err)
		pending := described.GetPendingActivities()
		return len(pending) == 1 && pending[0].GetAttempt() > 1
	})
	t.check(coordinator.Client.SignalWorkflow(t.ctx, t.value("tx"), "", btp.SignalConfirmTransaction, nil))
	t.wantAnswer("<nil>")
	t.wantBooks("hold a", "sell a")
}
