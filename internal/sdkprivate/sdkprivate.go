// Package sdkprivate holds all that the project takes from the Temporal SDK beyond its public API.
//
// The SDK offers no hook for these things, so they are found by name, with reflection. A function that
// finds nothing does nothing, as it must in a test environment. A later SDK that has renamed something would thus lose
// a protection unnoticed, so a worker calls Check before it starts.
package sdkprivate

import (
	"reflect"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"
)

// names holds all that this package looks for in the SDK.
var names = struct {
	// These are the keys under which the SDK keeps a run's parts in its workflow.Context.
	environment, options, coroutine string
	// These are fields of a run's options.
	optionsConverter, rootConverter, propagators string
	// These are fields of a run's environment, and a method.
	environmentConverter, failureConverter, rootFailureConverter, completeHandler, upsert string
	// These are the key of an activity's environment in its context, and a field of that environment.
	activity, activityConverter string
	// cause is a field of an ApplicationError.
	cause string
	// These are fields of a client and of a worker.
	clientConverter, clientPropagators, workerClient, workflowWorker string
}{
	environment: "workflowEnv", options: "wfEnvOptions", coroutine: "coroutines",
	optionsConverter: "DataConverter", rootConverter: "RootDataConverter", propagators: "ContextPropagators",
	environmentConverter: "dataConverter", failureConverter: "failureConverter", rootFailureConverter: "rootFailureConverter",
	completeHandler: "completeHandler", upsert: "UpsertSearchAttributes",
	activity: "activityEnv", activityConverter: "dataConverter", cause: "cause",
	clientConverter: "dataConverter", clientPropagators: "contextPropagators",
	workerClient: "client", workflowWorker: "workflowWorker",
}

// ConverterOf returns the data converter that a client was made with. It returns the default converter
// for a client that the SDK did not make, such as a mock or a wrapper. If the SDK's own client hides its converter,
// the result refuses every payload, since the default converter might store in the clear what should be encrypted.
func ConverterOf(c client.Client) converter.DataConverter {
	if found, _ := read[converter.DataConverter](c, names.clientConverter); found != nil {
		return found
	}
	if t := reflect.TypeOf(c); t != nil && t.Kind() == reflect.Pointer && t.Elem().PkgPath() == sdkInternal {
		return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), refusingCodec{})
	}
	return converter.GetDefaultDataConverter()
}

// PropagatorsOf returns the context propagators that a client was made with, or nil for one that the SDK did not make.
func PropagatorsOf(c client.Client) []workflow.ContextPropagator {
	found, _ := read[[]workflow.ContextPropagator](c, names.clientPropagators)
	return found
}

const sdkInternal = "go.temporal.io/sdk/internal"

type refusingCodec struct{}

func (refusingCodec) Encode([]*commonpb.Payload) ([]*commonpb.Payload, error) {
	return nil, unsupported(clientsConverter)
}

func (refusingCodec) Decode([]*commonpb.Payload) ([]*commonpb.Payload, error) {
	return nil, unsupported(clientsConverter)
}

// ClientOf returns the client that a worker was made with, or nil. A plugin sees its worker only as a
// registry.
func ClientOf(workerRegistry any) client.Client {
	found, _ := read[client.Client](workerRegistry, names.workerClient)
	return found
}

// TakesNoWorkflows tells whether a registry is known to be a worker with DisableWorkflowWorker, which
// panics if it is given a workflow.
func TakesNoWorkflows(registry any) bool {
	poller := field(registry, names.workflowWorker)
	return poller.IsValid() && poller.IsZero()
}

// read returns the value of a field, exported or not, if it is a T.
func read[T any](owner any, name string) (value T, found bool) {
	if f := field(owner, name); f.IsValid() {
		value, found = reflect.TypeAssert[T](f)
	}
	return value, found
}

// replace sets a field to what wrap makes of its value, and tells whether there is such a field.
func replace[T any](owner any, name string, wrap func(T) T) bool {
	f := field(owner, name)
	if !f.IsValid() || !f.Type().AssignableTo(reflect.TypeFor[T]()) || !reflect.TypeFor[T]().AssignableTo(f.Type()) {
		return false
	}
	var old T
	reflect.ValueOf(&old).Elem().Set(f)
	f.Set(reflect.ValueOf(wrap(old)))
	return true
}

// field returns a field of the struct that owner points to, in a form that can be read and set.
func field(owner any, name string) reflect.Value {
	pointer := reflect.ValueOf(owner)
	if pointer.Kind() != reflect.Pointer || pointer.Elem().Kind() != reflect.Struct {
		return reflect.Value{}
	}
	described, found := pointer.Elem().Type().FieldByName(name)
	if !found {
		return reflect.Value{}
	}
	f, err := pointer.Elem().FieldByIndexErr(described.Index)
	if err != nil {
		return reflect.Value{}
	}
	return reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Elem()
}
