package host

import (
	"context"
	"fmt"
	"slices"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
)

type hostedActivity struct {
	interceptor.ActivityInboundInterceptorBase
	host *Host
}

func (a *hostedActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	info := activity.GetInfo(ctx)
	b, bound, err := readHeader(interceptor.Header(ctx), info.ScheduledTime)
	if err != nil {
		return nil, err
	}
	attempt := newAttempt(info)
	ctx = context.WithValue(ctx, attemptKey{}, attempt)
	if bound {
		ctx = attempt.Bind(ctx, b.At(info.StartedTime), a.host.sink)
	}
	result, err := a.Next.ExecuteActivity(ctx, in)
	if bound && err == nil {
		// A retry that has made no call must not leave the work of an earlier attempt to be confirmed.
		err = attempt.Announce(ctx, b.Context.SuperiorID, a.host.sink)
	}
	return result, activityFailure(info, err)
}

type attemptKey struct{}

// AttemptOf returns the attempt of the activity that ctx belongs to, or nil outside an activity. On a
// worker without the Interceptor, each call returns a new value.
func AttemptOf(ctx context.Context) *propagation.Attempt {
	if attempt, ok := ctx.Value(attemptKey{}).(*propagation.Attempt); ok {
		return attempt
	}
	if !activity.IsActivity(ctx) {
		return nil
	}
	return newAttempt(activity.GetInfo(ctx))
}

// newAttempt orders attempts by when they started, and then by number. The number alone would not do: a
// local activity starts again from 1 when its workflow task is retried.
func newAttempt(info activity.Info) *propagation.Attempt {
	run := fmt.Sprintf("%q %s %s", info.WorkflowExecution.ID, info.WorkflowExecution.RunID, info.ActivityRunID)
	order := info.StartedTime.UnixMilli() + int64(info.Attempt)
	return propagation.NewAttempt(run, info.ActivityID, order, info.Attempt > 1)
}

// sink returns once a service's one-shot replies are durable in their node.
func (h *Host) sink(ctx context.Context, replies ...btpxml.Message) error {
	answers, err := h.Take(ctx, replies...)
	if err != nil {
		return fmt.Errorf("%w: %w", btp.ErrNotKnown, err)
	}
	// The last FAULT may answer the report on the call, and then it says why the transaction cancelled.
	for _, answer := range slices.Backward(answers) {
		if answer.Kind == btpxml.Fault {
			return btp.ReplyError(btpxml.Enrol, answer)
		}
	}
	return nil
}
