package node

import (
	"cmp"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	// An activity that no worker takes comes back to the node, which shows that and schedules it again. The
	// wait doubles, so that a long queue is not left and joined for ever.
	firstQueueWait = 20 * time.Second
	maxQueueWait   = 10 * time.Minute
)

func activityOptions(call steps.Call) workflow.ActivityOptions {
	const maxDoublings = 8
	return workflow.ActivityOptions{
		TaskQueue:              call.Activity.TaskQueue,
		ScheduleToStartTimeout: min(firstQueueWait<<min(call.Attempt-1, maxDoublings), maxQueueWait),
		StartToCloseTimeout:    cmp.Or(time.Duration(call.Activity.Timeout), steps.DefaultTimeout),
		RetryPolicy: &temporal.RetryPolicy{
			InitialInterval:        time.Second,
			BackoffCoefficient:     1,
			MaximumAttempts:        int32(call.Activity.Tries),
			NonRetryableErrorTypes: []string{host.HazardType, host.ResignType},
		},
	}
}
