package host

import (
	"context"
	"errors"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/failure"
	"github.com/temporal-btp/btp/internal/sdkprivate"
)

// The types of the application errors with which an Inferior's step says more than "failed".
const (
	ResignType = "btp.Resign"
	HazardType = "btp.Hazard"
)

// HasErrorType tells whether any cause of an error is an application error of one type.
func HasErrorType(err error, errorType string) bool {
	for {
		cause, ok := errors.AsType[*temporal.ApplicationError](err)
		if !ok || cause.Type() == errorType {
			return ok
		}
		err = cause.Unwrap()
	}
}

// Interceptor does all that inner does, and connects workflows and activities to the Host. It adds
// nothing to a history but a header.
func (h *Host) Interceptor(inner interceptor.WorkerInterceptor) interceptor.WorkerInterceptor {
	return &hostInterceptor{WorkerInterceptor: inner, host: h}
}

type hostInterceptor struct {
	interceptor.WorkerInterceptor
	host *Host
}

func (h *hostInterceptor) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	sdkprivate.WrapFailureConverter(ctx, failure.Converter)
	next = h.WorkerInterceptor.InterceptWorkflow(ctx, next)
	return &hostedWorkflow{WorkflowInboundInterceptorBase: interceptor.WorkflowInboundInterceptorBase{Next: next}, host: h.host}
}

func (h *hostInterceptor) InterceptActivity(ctx context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	next = h.WorkerInterceptor.InterceptActivity(ctx, next)
	return &hostedActivity{ActivityInboundInterceptorBase: interceptor.ActivityInboundInterceptorBase{Next: next}, host: h.host}
}

type hostedWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
	host      *Host
	inherited *Binding
}

func (w *hostedWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return w.Next.Init(&contextForwarder{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

func (w *hostedWorkflow) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	// A test environment gives every child its root's start time, so the limit counts from the first task.
	b, bound, err := readHeader(interceptor.WorkflowHeader(ctx), workflow.Now(ctx))
	if err != nil {
		return nil, err
	}
	if bound {
		w.inherited = &b
	}
	result, err := w.Next.ExecuteWorkflow(w.withHostValues(ctx), in)
	return result, failure.OfWorkflow(err)
}

// ExecuteUpdate is needed because a handler's ctx does not stem from the workflow function's.
func (w *hostedWorkflow) ExecuteUpdate(ctx workflow.Context, in *interceptor.UpdateInput) (any, error) {
	result, err := w.Next.ExecuteUpdate(w.withHostValues(ctx), in)
	return result, failure.OfWorkflow(err)
}

func (w *hostedWorkflow) withHostValues(ctx workflow.Context) workflow.Context {
	if w.inherited != nil {
		ctx = Bind(ctx, *w.inherited)
	}
	return workflow.WithValue(ctx, settingsKey{}, &w.host.Settings)
}

// contextForwarder hands a bound ctx's CONTEXT on.
type contextForwarder struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func (p *contextForwarder) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	writeHeader(ctx, interceptor.WorkflowHeader(ctx))
	return p.Next.ExecuteActivity(ctx, name, args...)
}

func (p *contextForwarder) ExecuteLocalActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	writeHeader(ctx, interceptor.WorkflowHeader(ctx))
	return p.Next.ExecuteLocalActivity(ctx, name, args...)
}

func (p *contextForwarder) ExecuteChildWorkflow(ctx workflow.Context, name string, args ...any) workflow.ChildWorkflowFuture {
	writeHeader(ctx, interceptor.WorkflowHeader(ctx))
	return p.Next.ExecuteChildWorkflow(ctx, name, args...)
}

func (p *contextForwarder) NewContinueAsNewError(ctx workflow.Context, fn any, args ...any) error {
	writeInheritedHeader(ctx)
	return p.Next.NewContinueAsNewError(ctx, fn, args...)
}

// continuerWithOptions is a hook that SDK v1.51 added. Earlier ones call NewContinueAsNewError in its place.
type continuerWithOptions interface {
	NewContinueAsNewErrorWithOptions(workflow.Context, workflow.ContinueAsNewErrorOptions, any, ...any) error
}

// NewContinueAsNewErrorWithOptions is called only by an SDK whose interceptors all have the method.
func (p *contextForwarder) NewContinueAsNewErrorWithOptions(
	ctx workflow.Context, options workflow.ContinueAsNewErrorOptions, fn any, args ...any,
) error {
	writeInheritedHeader(ctx)
	return p.Next.(continuerWithOptions).NewContinueAsNewErrorWithOptions(ctx, options, fn, args...)
}

// writeInheritedHeader gives the next run only the CONTEXT that this one was started with, so that a loop of
// transactions does not start each in the last.
func writeInheritedHeader(ctx workflow.Context) {
	if b, _ := Bound(ctx); b.inherited {
		writeHeader(ctx, interceptor.WorkflowHeader(ctx))
	}
}
