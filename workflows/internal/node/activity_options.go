package node

import (
	"cmp"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

const (
	// An activity that no worker takes comes back to the node, which shows that and schedules it again. The
	// wait doubles, so that a long queue is not left and joined for ever.
	firstQueueWait = 20 * time.Second
	maxQueueWait   = 10 * time.Minute
)

func activityOptions(call steps.Call, now time.Time) workflow.ActivityOptions {
	const maxDoublings = 8
	o := call.Activity.OptionsOf(call.Step)
	queueWait := min(firstQueueWait<<min(call.Attempt-1, maxDoublings), maxQueueWait)
	return workflow.ActivityOptions{
		TaskQueue:              o.TaskQueue,
		ScheduleToCloseTimeout: timeLeft(o, cmp.Or(call.Activity.FirstTried, now), now),
		ScheduleToStartTimeout: cmp.Or(time.Duration(o.ScheduleToStart), queueWait),
		StartToCloseTimeout:    cmp.Or(time.Duration(cmp.Or(o.StartToClose, o.ScheduleToClose)), steps.DefaultTimeout),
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

// timeLeft returns what remains of the time-out for all attempts at a step, or zero if it has none.
func timeLeft(o steps.Options, firstTried, now time.Time) time.Duration {
	if o.ScheduleToClose == 0 {
		return 0
	}
	return max(time.Duration(o.ScheduleToClose)-now.Sub(firstTried), time.Millisecond)
}

// keepHeader stores the values that the user's propagators gave the transaction, unless an earlier run has.
func (r *run) keepHeader() {
	if r.log.Header == nil {
		header, _ := uservalue.HeaderOf(r.ctx) // a propagator that fails here will fail the activities, and say why
		r.log.KeepHeader(header)
	}
}

// contextFor returns a ctx with the values that the user's propagators took when the call's Inferior was added.
func (r *run) contextFor(call steps.Call) workflow.Context {
	header := call.Activity.Header
	if header == nil {
		header = r.log.Header
	}
	return uservalue.WithHeader(host.Unbind(r.ctx), header)
}
