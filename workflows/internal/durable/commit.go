package durable

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/internal/payload"
)

// commitTimeout is never reached, but Temporal requires one.
const commitTimeout = 5 * time.Second

// Commit returns once the current workflow task is durable, and with it all that the workflow has done.
//
// It schedules an activity and cancels it in the same task. Temporal then hands over the next task in
// its answer to this one, which saves the two writes and the queue that a running activity or a timer
// goes through. Where that brings no new task, as in a test environment, a timer does.
func Commit(ctx workflow.Context, summary string) {
	historyLength := workflow.GetInfo(ctx).GetCurrentHistoryLength()
	activityCtx, cancel := workflow.WithCancel(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary:                summary + " (this activity is cancelled on purpose)",
		ScheduleToCloseTimeout: commitTimeout,
		WaitForCancellation:    true,
		DisableEagerExecution:  true,
	}))
	cancelled := workflow.ExecuteActivity(activityCtx, activities.SendName, payload.Pack(activities.Batch{}))
	cancel()
	_ = cancelled.Get(ctx, nil)
	if workflow.GetInfo(ctx).GetCurrentHistoryLength() == historyLength {
		_ = Sleep(ctx, summary, time.Millisecond)
	}
}
