package sdkprivate

import (
	"context"
	"reflect"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// WrapFailureConverter replaces the failure converter with which one run reads the failures of its activities and
// child workflows. It must be called from InterceptWorkflow.
func WrapFailureConverter(ctx workflow.Context, wrap func(converter.FailureConverter) converter.FailureConverter) {
	replace(ctx.Value(names.environment), names.failureConverter, wrap)
	if root, _ := read[converter.FailureConverter](ctx.Value(names.environment), names.rootFailureConverter); root != nil {
		replace(ctx.Value(names.environment), names.rootFailureConverter, wrap)
	}
}

// SetCause replaces the cause of an error that the SDK has just made of a failure. A copy with another cause would
// lose that failure, which the SDK sends on unchanged if the error is returned.
func SetCause(err *temporal.ApplicationError, cause error) {
	replace(err, names.cause, func(error) error { return cause })
}

// WorkflowConverter returns the data converter of a workflow's ctx, or else the default one.
func WorkflowConverter(ctx workflow.Context) converter.DataConverter {
	found, _ := read[converter.DataConverter](ctx.Value(names.options), names.optionsConverter)
	if aware, is := found.(workflow.ContextAware); is {
		return aware.WithWorkflowContext(ctx)
	}
	if found == nil {
		return converter.GetDefaultDataConverter()
	}
	return found
}

// ActivityConverter returns the data converter of an activity's ctx, or else the default one.
func ActivityConverter(ctx context.Context) converter.DataConverter {
	found, _ := read[converter.DataConverter](ctx.Value(activityKey()), names.activityConverter)
	if aware, is := found.(workflow.ContextAware); is {
		return aware.WithContext(ctx)
	}
	if found == nil {
		return converter.GetDefaultDataConverter()
	}
	return found
}

// activityKey returns the key under which the SDK keeps an activity's parts in its context. The key's type is
// private, so it is learnt from a key that the SDK looks for.
func activityKey() any {
	spy := &keySpy{Context: context.Background()}
	activity.IsActivity(spy)
	if keyType := reflect.TypeOf(spy.key); keyType != nil && keyType.Kind() == reflect.String {
		return reflect.ValueOf(names.activity).Convert(keyType).Interface()
	}
	return spy
}

type keySpy struct {
	context.Context
	key any
}

func (s *keySpy) Value(key any) any {
	s.key = key
	return nil
}

// Propagators returns the context propagators of a workflow's worker.
func Propagators(ctx workflow.Context) []workflow.ContextPropagator {
	found, _ := read[[]workflow.ContextPropagator](ctx.Value(names.options), names.propagators)
	return found
}

// WithPropagator returns a ctx whose activities get their header from one propagator, in place of the worker's.
func WithPropagator(ctx workflow.Context, only workflow.ContextPropagator) workflow.Context {
	// This copies the options, so that no other ctx is changed.
	ctx = workflow.WithWorkflowID(ctx, "")
	replace(ctx.Value(names.options), names.propagators, func([]workflow.ContextPropagator) []workflow.ContextPropagator {
		return []workflow.ContextPropagator{only}
	})
	return ctx
}
