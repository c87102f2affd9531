package userflows

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// tasks returns the points to which the trial's workflow can be reset.
func (t *trial) tasks() []int64 { return t.eventIDs(t.key, enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED) }

// reset leaves out the signals that came after the point, unless reapply is set.
func (t *trial) reset(point int64, reapply bool) {
	t.Helper()
	request := &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &common.WorkflowExecution{WorkflowId: t.key},
		WorkflowTaskFinishEventId: point, Reason: "a test", RequestId: rand.Text(),
	}
	if !reapply {
		request.ResetReapplyExcludeTypes = []enums.ResetReapplyExcludeType{enums.RESET_REAPPLY_EXCLUDE_TYPE_SIGNAL}
	}
	_, err := coordinator.Client.ResetWorkflowExecution(t.ctx, request)
	t.check(err)
}

// count returns how many Inferiors have run a step.
func (t *trial) count(entry string) int {
	inferiors := slices.DeleteFunc(t.read(), func(e string) bool { return !strings.HasPrefix(e, entry+" by=") })
	return len(slices.Compact(slices.Sorted(slices.Values(inferiors))))
}

// The plans have fewer tasks than this, and any point past the last stands for the last.
const mostTasks = 13

func TestAResetAtAnyPointSellsOnce(t *testing.T) {
	for _, decided := range []bool{false, true} {
		for point := range mostTasks {
			t.Run(fmt.Sprintf("decided %t, task %d", decided, point), func(tt *testing.T) {
				t := newTrial(tt)
				p := steps("a", "add", "pause", "confirm")
				p.Options.Participants = append(p.Options.Participants, stepsFor(item{t.key, "first"}))
				t.start(p)
				t.value("paused")
				if decided {
					t.proceed()
					t.wantAnswer("<nil>")
				}
				tasks := t.tasks()
				t.reset(tasks[min(point, len(tasks)-1)], true)
				if !decided {
					t.proceed()
				}
				t.wantAnswer("<nil>")
				for _, name := range []string{"first", "a", "add"} {
					kit.Equal(t, "the sales of "+name, t.count("sell "+name), 1)
				}
			})
		}
	}
}

func TestAResetToBeforeBeginFreesTheHoldsAndBeginsAgain(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("a", "prepare", "pause", "confirm"))
	t.value("paused")
	t.reset(t.tasks()[0], true)
	t.proceed()
	t.wantAnswer("<nil>")
	t.wantOutcome(btp.Cancelled)
	kit.Equal(t, "holds, frees and sales", []int{t.count("hold a"), t.count("free a"), t.count("sell a")}, []int{2, 1, 1})
}

func TestAResetThatDropsSignalsStillEnlistsOnce(t *testing.T) {
	for point := 3; point < 6; point++ {
		t.Run(fmt.Sprint(point), func(tt *testing.T) {
			t := newTrial(tt)
			t.start(steps("a", "pause", "confirm"))
			t.value("paused")
			tasks := t.tasks()
			t.reset(tasks[min(point, len(tasks)-1)], false)
			t.proceed()
			t.wantAnswer("<nil>")
			kit.Equal(t, "the sales", t.count("sell a"), 1)
		})
	}
}

func TestAResetRunThatEnlistsOtherDataIsRefused(tt *testing.T) {
	t := newTrial(tt)
	t.start(steps("random", "pause", "confirm"))
	t.value("paused")
	t.reset(t.tasks()[1], true)
	var told string
	t.check(coordinator.Client.GetWorkflow(t.ctx, t.key, "").Get(t.ctx, &told))
	kit.Contains(t, told, "with other data")
	kit.Equal(t, "the Inferiors", len(t.status().Inferiors), 1)
}

func TestAResetRunThatMayHaveAddedWorkTwiceCancels(t *testing.T) {
	for _, step := range []string{"call", "supplier", "add random"} {
		t.Run(step, func(tt *testing.T) {
			t := newTrial(tt)
			t.start(plan{URL: t.oneShot(btpxml.HTTPAddress), Steps: []string{step, "pause", "confirm"}})
			t.value("paused")
			t.reset(t.tasks()[1], true)
			t.proceed()
			t.wantAnswer("cancelled")
			kit.Contains(t, t.status().Reason, "the workflow was reset")
		})
	}
}

func TestAResetAfterTheLastCallConfirms(tt *testing.T) {
	t := newTrial(tt)
	t.start(plan{URL: t.oneShot(btpxml.HTTPAddress), Steps: []string{"call", "prepare", "pause unnoted", "confirm"}})
	var tasks []int64
	t.until("the reply to Prepare has been taken", func() bool {
		tasks = t.tasks()
		replied := t.eventID(t.key, enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED)
		return replied > 0 && tasks[len(tasks)-1] > replied
	})
	t.reset(tasks[len(tasks)-1], true)
	t.proceed()
	t.wantAnswer("<nil>")
}

func TestAResetWorkflowThatEndsCancelsItsAtom(t *testing.T) {
	for name, end := range endings {
		t.Run(name, func(tt *testing.T) {
			t := newTrial(tt)
			t.start(steps("a", "prepare", "pause", "fail"))
			t.value("paused")
			tasks := t.tasks()
			t.reset(tasks[len(tasks)-1], true)
			end(t)
			t.wantOutcome(btp.Cancelled)
			t.wantBooks("hold a", "free a")
		})
	}
}
