package sdkprivate

import (
	"reflect"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/internalbindings"
	"go.temporal.io/sdk/workflow"
)

// WrapConverter replaces the data converter of one run, wherever the SDK keeps it. It must be called from
// InterceptWorkflow, which comes before the run's input is decoded.
//
// workflow.WithDataConverter is not enough: the input, the result, updates, memos and the markers of
// side effects and local activities do not go through the converter of any ctx that a workflow can make.
func WrapConverter(ctx workflow.Context, wrap func(converter.DataConverter) converter.DataConverter) {
	replace(ctx.Value(names.options), names.optionsConverter, wrap)
	replace(ctx.Value(names.options), names.rootConverter, wrap)
	// A test environment also uses its converter for what the test itself does.
	if env := ctx.Value(names.environment); field(env, names.completeHandler).IsValid() {
		replace(env, names.environmentConverter, wrap)
	}
}

// WithUpdateConverter returns a ctx whose update handlers use what wrap makes of the run's converter.
func WithUpdateConverter(ctx workflow.Context, wrap func(converter.DataConverter) converter.DataConverter) workflow.Context {
	env, found := ctx.Value(names.environment).(internalbindings.WorkflowEnvironment)
	if !found {
		return ctx
	}
	return workflow.WithValue(ctx, names.environment, withConverter{WorkflowEnvironment: env, converter: wrap(env.GetDataConverter())})
}

type withConverter struct {
	internalbindings.WorkflowEnvironment
	converter converter.DataConverter
}

func (e withConverter) GetDataConverter() converter.DataConverter { return e.converter }

// OnFailure calls notify whenever the SDK ends a run with an error. That includes a panic, a replay that
// differs from its history, and what the worker's panic policy makes of those. It does nothing in a test
// environment.
func OnFailure(ctx workflow.Context, notify func(error)) {
	replace(ctx.Value(names.environment), names.completeHandler, func(complete func(*commonpb.Payloads, error)) func(*commonpb.Payloads, error) {
		return func(result *commonpb.Payloads, err error) {
			if err != nil {
				notify(err)
			}
			complete(result, err)
		}
	})
}

// InvalidateTask adds a command that Temporal refuses: it sets a search attribute that no cluster has.
// Temporal then fails the workflow task, discards its other commands, and schedules it again. The name of
// the attribute shows in the task's failure.
//
// workflow.UpsertSearchAttributes would do, but it works only while the workflow's own code is running.
func InvalidateTask(ctx workflow.Context, attribute string) {
	upsert := reflect.ValueOf(ctx.Value(names.environment)).MethodByName(names.upsert)
	if !upsert.IsValid() {
		return
	}
	arguments := []reflect.Value{reflect.ValueOf(map[string]any{attribute: true})}
	// Later SDKs take further arguments, which are optional.
	for len(arguments) < upsert.Type().NumIn() {
		arguments = append(arguments, reflect.Zero(upsert.Type().In(len(arguments))))
	}
	upsert.Call(arguments)
}

// WithoutCoroutine returns a ctx through which nothing can pause or resume the deadlock detector.
func WithoutCoroutine(ctx workflow.Context) workflow.Context {
	return workflow.WithValue(ctx, names.coroutine, nil)
}

// WithConverter is workflow.WithDataConverter, with what wrap makes of the converter that ctx has.
func WithConverter(ctx workflow.Context, wrap func(converter.DataConverter) converter.DataConverter) workflow.Context {
	if current, found := read[converter.DataConverter](ctx.Value(names.options), names.optionsConverter); found {
		return workflow.WithDataConverter(ctx, wrap(current))
	}
	return ctx
}
