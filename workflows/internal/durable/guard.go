package durable

import (
	"fmt"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/sdkprivate"
)

// retryAttribute is no search attribute. It is what an operator reads in the failure of a task that a
// guard has had Temporal refuse.
const retryAttribute = "BTPTaskWillBeRetried_SeeWorkerLog"

// guard keeps a data converter's errors from failing a run or changing what it does.
//
// Left alone, the SDK fails a workflow whose input or result does not convert, and drops a signal or update
// that does not decode. It does so in a replay too, which then arrives at less than history holds. So the
// run gets a guardedConverter, which panics rather than return an error that another attempt might not
// meet. A panic fails only the workflow task, and Temporal tries that again.
//
// That is so under the SDK's default panic policy. Under FailWorkflow the worker asks Temporal to fail the
// workflow, and answers queries from whatever state the run had reached. So whenever a run ends other than
// by returning, its guard makes the task invalid and refuses queries.
type guard struct {
	interceptor.WorkflowInboundInterceptorBase
	// root is the run's first ctx. It gives access to the run from outside its coroutines.
	root workflow.Context

	started  bool
	returned bool
	// failure is why the run ended without returning.
	failure error
	// converterFailure is set if the converter was that reason.
	converterFailure error
	// refusing is set while AllowUndecodable is running.
	refusing bool
	updates  int
}

type guardKey struct{}

// Guard protects one run from its data converter, the worker's panic policy and the deadlock detector. It
// must be called from InterceptWorkflow.
func Guard(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	g := &guard{WorkflowInboundInterceptorBase: interceptor.WorkflowInboundInterceptorBase{Next: next}, root: ctx}
	sdkprivate.WrapConverter(ctx, func(inner converter.DataConverter) converter.DataConverter {
		return guardedConverter{DataConverter: inner, guard: g}
	})
	sdkprivate.OnFailure(ctx, g.noteFailure)
	return g
}

func (g *guard) noteFailure(err error) {
	if !g.returned && g.failure == nil {
		g.failure = err
		sdkprivate.InvalidateTask(g.root, retryAttribute)
	}
}

func (g *guard) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return g.Next.Init(&guardOutbound{WorkflowOutboundInterceptorBase: interceptor.WorkflowOutboundInterceptorBase{Next: next}, guard: g})
}

func (g *guard) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	return g.Next.ExecuteWorkflow(workflow.WithValue(ctx, guardKey{}, g), in)
}

func (g *guard) ExecuteUpdate(ctx workflow.Context, in *interceptor.UpdateInput) (any, error) {
	g.updates++
	return g.Next.ExecuteUpdate(workflow.WithValue(ctx, guardKey{}, g), in)
}

func (g *guard) HandleQuery(ctx workflow.Context, in *interceptor.HandleQueryInput) (any, error) {
	if g.failure != nil {
		return nil, fmt.Errorf("the worker could not replay the workflow: %w", g.failure)
	}
	return g.Next.HandleQuery(ctx, in)
}

type guardOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
	guard *guard
}

// Go wraps the run's first coroutine, in which the SDK decodes the input, calls the workflow function and
// encodes its result.
func (o *guardOutbound) Go(ctx workflow.Context, name string, f func(workflow.Context)) workflow.Context {
	if o.guard.started {
		return o.Next.Go(ctx, name, f)
	}
	o.guard.started = true
	return o.Next.Go(ctx, name, func(ctx workflow.Context) {
		withoutDeadlockDetection(ctx, func() { f(ctx) })
		o.guard.returned = true
	})
}

// SetQueryHandler lets a query fail by itself, since it changes nothing.
func (o *guardOutbound) SetQueryHandler(ctx workflow.Context, name string, handler any) error {
	return o.Next.SetQueryHandler(sdkprivate.WithConverter(ctx, unguarded), name, handler)
}

// SetUpdateHandler lets the SDK reject an update that was sent with another key. Temporal offers an update
// again after each failed task, so it would otherwise stop the run for good.
func (o *guardOutbound) SetUpdateHandler(ctx workflow.Context, name string, handler any, options workflow.UpdateHandlerOptions) error {
	ctx = sdkprivate.WithUpdateConverter(ctx, func(inner converter.DataConverter) converter.DataConverter {
		return guardedConverter{DataConverter: unguarded(inner), guard: o.guard, forUpdates: true}
	})
	return o.Next.SetUpdateHandler(ctx, name, handler, options)
}

// AllowUndecodable lets receive get an error for a payload that does not decode although the converter
// works, as when it was sent with another key. That key may yet arrive, so the caller must record
// whether it met such an error, and keep to the record in a replay.
func AllowUndecodable(ctx workflow.Context, receive func()) {
	if g, guarded := ctx.Value(guardKey{}).(*guard); guarded {
		g.refusing = true
		defer func() { g.refusing = false }()
	}
	receive()
}

// IsGuarded tells whether the run has a guard, which it lacks on a worker without the plugin's interceptor.
func IsGuarded(ctx workflow.Context) bool { return ctx.Value(guardKey{}) != nil }

// CheckProgress returns an error unless the run has taken all that its history was seen to hold.
func CheckProgress(ctx workflow.Context, want payload.Progress) error {
	got := payload.Progress{Task: int64(workflow.GetInfo(ctx).GetCurrentHistoryLength())}
	if g, guarded := ctx.Value(guardKey{}).(*guard); guarded {
		if g.converterFailure != nil {
			return g.converterFailure
		}
		got.Updates = g.updates
	}
	if got.Task < want.Task || got.Updates < want.Updates {
		return fmt.Errorf("the replay fell short of history: it took %d of %d updates, and reached event %d of %d",
			got.Updates, want.Updates, got.Task, want.Task)
	}
	return nil
}
