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
	o := call.Activity.OptionsOf(call.Step)
	queueWait := min(firstQueueWait<<min(call.Attempt-1, maxDoublings), maxQueueWait)
	return workflow.ActivityOptions{
		TaskQueue:              o.TaskQueue,
		ScheduleToCloseTimeout: call.Activity.TimeLeft,
		ScheduleToStartTimeout: cmp.Or(time.Duration(o.ScheduleToStart), queueWait),
		StartToCloseTimeout:    time.Duration(cmp.Or(o.StartToClose, o.ScheduleToClose, steps.Duration(steps.DefaultTimeout))),
		HeartbeatTimeout:       time.Duration(o.Heartbeat),
		RetryPolicy:            retryPolicy(*call.Activity, o.Retry),
		Priority:               temporal.Priority(o.Priority),
		Summary:                o.Summary,
		DisableEagerExecution:  o.DisableEagerExecution,
	}
}

// retryPolicy is for the few tries that Temporal makes of one call. They go on with the user's back-off from where
// the earlier calls left it.
func retryPolicy(call steps.ActivityCall, given steps.RetryPolicy) *temporal.RetryPolicy {
	policy := &temporal.RetryPolicy{
		InitialInterval:        time.Second,
		BackoffCoefficient:     1,
		MaximumAttempts:        int32(call.Tries),
		NonRetryableErrorTypes: append([]string{host.HazardType, host.ResignType}, given.NonRetryableErrorTypes...),
	}
	if given.Backoff != (steps.Backoff{}) {
		backoff := given.WithDefaults()
		policy.MaximumInterval = time.Duration(backoff.MaximumInterval)
		policy.InitialInterval = min(backoff.Pause(call.FailedTries+1), policy.MaximumInterval)
		policy.BackoffCoefficient = backoff.BackoffCoefficient
	}
	return policy
}
