package btptest

import (
	"context"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
)

// quietInterceptor keeps the test environment from logging as errors what is a normal part of a transaction.
type quietInterceptor struct{ interceptor.WorkerInterceptor }

func (q quietInterceptor) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &quietWorkflow{interceptor.WorkflowInboundInterceptorBase{Next: q.WorkerInterceptor.InterceptWorkflow(ctx, next)}}
}

func (q quietInterceptor) InterceptActivity(ctx context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &quietActivity{interceptor.ActivityInboundInterceptorBase{Next: q.WorkerInterceptor.InterceptActivity(ctx, next)}}
}

type quietWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (w *quietWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return w.Next.Init(&quietOutbound{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

type quietOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
}

// ExecuteActivity leaves out the activity that a node schedules only to cancel it, and so end its task.
func (o *quietOutbound) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	if name != activities.SendName || !workflow.GetActivityOptions(ctx).WaitForCancellation {
		return o.Next.ExecuteActivity(ctx, name, args...)
	}
	cancelled, settable := workflow.NewFuture(ctx)
	settable.SetError(workflow.ErrCanceled)
	return cancelled
}

type quietActivity struct {
	interceptor.ActivityInboundInterceptorBase
}

// ExecuteActivity marks a step's error as benign: it is how an Inferior refuses, resigns or reports a hazard.
func (a *quietActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	result, err := a.Next.ExecuteActivity(ctx, in)
	caller := activity.GetInfo(ctx).WorkflowType
	if err == nil || err == activity.ErrResultPending || caller == nil || !strings.HasPrefix(caller.Name, "btp.") { //nolint:errorlint // as the SDK compares it
		return result, err
	}
	failures := temporal.GetDefaultFailureConverter()
	failure := failures.ErrorToFailure(err)
	if application := failure.GetApplicationFailureInfo(); application != nil {
		application.Category = enums.APPLICATION_ERROR_CATEGORY_BENIGN
		err = failures.FailureToError(failure)
	}
	return result, err
}
