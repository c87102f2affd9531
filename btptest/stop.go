package btptest

import (
	"context"
	"fmt"
	"sync"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/steps"
)

// stoppingInterceptor asks the activity of a step to stop as a Temporal server does: the activity learns of it at
// its next heartbeat, is not tried again, and is waited for. The test environment would report it cancelled at once,
// and so let its cancel overtake it.
type stoppingInterceptor struct {
	interceptor.WorkerInterceptor
	// asked holds the IDs of the activities that have been asked to stop.
	asked *sync.Map
}

func (s stoppingInterceptor) InterceptWorkflow(
	ctx workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	inbound := &stoppingWorkflow{asked: s.asked}
	inbound.Next = s.WorkerInterceptor.InterceptWorkflow(ctx, next)
	return inbound
}

func (s stoppingInterceptor) InterceptActivity(
	ctx context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	inbound := &stoppingActivity{asked: s.asked}
	inbound.Next = s.WorkerInterceptor.InterceptActivity(ctx, next)
	return inbound
}

type stoppingWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
	asked *sync.Map
}

func (w *stoppingWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	outbound := &stoppingOutbound{asked: w.asked}
	outbound.Next = next
	return w.Next.Init(outbound)
}

type stoppingOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
	asked     *sync.Map
	scheduled int
}

func (o *stoppingOutbound) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	work, isStep := workIn(args)
	if !isStep {
		return o.Next.ExecuteActivity(ctx, name, args...)
	}
	o.scheduled++
	options := workflow.GetActivityOptions(ctx)
	options.ActivityID = fmt.Sprint(work.ID, "#", o.scheduled)
	detached, _ := workflow.NewDisconnectedContext(workflow.WithActivityOptions(ctx, options))
	called := o.Next.ExecuteActivity(detached, name, args...)
	workflow.Go(detached, func(detached workflow.Context) {
		ctx.Done().Receive(detached, nil)
		if !called.IsReady() {
			o.asked.Store(options.ActivityID, true)
		}
	})
	return called
}

func workIn(args []any) (steps.Work, bool) {
	if len(args) != 1 {
		return steps.Work{}, false
	}
	work, isStep := args[0].(steps.Work)
	return work, isStep
}

type stoppingActivity struct {
	interceptor.ActivityInboundInterceptorBase
	asked *sync.Map
	stop  context.CancelFunc
}

func (a *stoppingActivity) Init(next interceptor.ActivityOutboundInterceptor) error {
	outbound := &stoppingHeartbeats{activity: a}
	outbound.Next = next
	return a.Next.Init(outbound)
}

func (a *stoppingActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	if activity.GetInfo(ctx).Attempt > 1 && a.wasAsked(ctx) {
		return nil, temporal.NewCanceledError()
	}
	ctx, a.stop = context.WithCancel(ctx)
	defer a.stop()
	return a.Next.ExecuteActivity(ctx, in)
}

func (a *stoppingActivity) wasAsked(ctx context.Context) bool {
	_, asked := a.asked.Load(activity.GetInfo(ctx).ActivityID)
	return asked
}

type stoppingHeartbeats struct {
	interceptor.ActivityOutboundInterceptorBase
	activity *stoppingActivity
}

func (h *stoppingHeartbeats) RecordHeartbeat(ctx context.Context, details ...any) {
	h.Next.RecordHeartbeat(ctx, details...)
	if h.activity.wasAsked(ctx) {
		h.activity.stop()
	}
}
