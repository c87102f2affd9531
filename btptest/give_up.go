package btptest

import (
	"cmp"
	"errors"
	"fmt"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/steps"
)

// maxStepCalls is how often a step is called before the test kit gives up on it, as an operator would. A
// transaction repeats a step for ever, so a test with one that cannot succeed would otherwise never end.
const maxStepCalls = 200

func gaveUpOn(step, lastError string) string {
	return fmt.Sprintf("btptest gave up on %s after %d calls: %s", step, maxStepCalls, lastError)
}

// giveUpOnCall turns the last failure of an HTTP step into a hazard. Only its answer ends a final, so there it stands
// for the answer that nothing was done.
func giveUpOnCall(call steps.Call, result steps.Result) steps.Result {
	problem := gaveUpOn(call.Shape.Name(call.Step), result.Error)
	switch state := result.State(); {
	case call.Attempt < maxStepCalls, state == call.Step.State(), state == steps.Confirmed, state == steps.Cancelled:
		return result
	case call.Shape == steps.Final:
		return call.Result(steps.Cancelled, problem)
	case call.Step == steps.Prepare && call.NoneHasRun():
		return result // the time limit ends it
	default:
		return call.Result(steps.Hazard, problem)
	}
}

// givingUpInterceptor does the same for steps that are activities.
type givingUpInterceptor struct{ interceptor.WorkerInterceptor }

func (g givingUpInterceptor) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &givingUpWorkflow{interceptor.WorkflowInboundInterceptorBase{Next: g.WorkerInterceptor.InterceptWorkflow(ctx, next)}}
}

type givingUpWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (w *givingUpWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return w.Next.Init(&givingUpOutbound{
		WorkflowOutboundInterceptorBase: interceptor.WorkflowOutboundInterceptorBase{Next: next}, calls: map[stepKey]int{},
		first: map[string]string{},
	})
}

type stepKey struct{ inferiorID, activity string }

type givingUpOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
	calls map[stepKey]int
	// first holds the activity that each Inferior called first.
	first map[string]string
}

func (o *givingUpOutbound) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	called := o.Next.ExecuteActivity(ctx, name, args...)
	work, isStep := workIn(args)
	if !isStep {
		return called
	}
	key := stepKey{work.ID, name}
	o.calls[key]++
	o.first[work.ID] = cmp.Or(o.first[work.ID], name)
	if o.calls[key] < maxStepCalls {
		return called
	}
	last, settable := workflow.NewFuture(ctx)
	workflow.Go(ctx, func(ctx workflow.Context) {
		err := called.Get(ctx, nil)
		if failure, failed := errors.AsType[*temporal.ActivityError](err); failed {
			err = failure.Unwrap()
		}
		switch prepares := o.first[work.ID] == name && !work.Prepared; {
		case err != nil && prepares:
			err = temporal.NewNonRetryableApplicationError(gaveUpOn(name, err.Error()), "", nil)
		case err != nil:
			err = temporal.NewApplicationError(gaveUpOn(name, err.Error()), host.HazardType)
		}
		settable.SetError(err)
	})
	return last
}
