// Package sdkprivate holds all that the project takes from the Temporal SDK beyond its public API.
//
// The SDK offers no hook for these things, so they are found by name, with reflection. Each function says
// what happens if a later SDK has renamed what it looks for, and this package's tests then fail.
package sdkprivate

import (
	"reflect"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
)

// ConverterOf returns the data converter that a client was made with. It returns the default converter
// for a client that the SDK did not make, such as a mock or a wrapper.
func ConverterOf(c client.Client) converter.DataConverter {
	if found, _ := read[converter.DataConverter](c, "dataConverter"); found != nil {
		return found
	}
	return converter.GetDefaultDataConverter()
}

// ClientOf returns the client that a worker was made with, or nil. A plugin sees its worker only as a
// registry.
func ClientOf(workerRegistry any) client.Client {
	found, _ := read[client.Client](workerRegistry, "client")
	return found
}

// TakesNoWorkflows tells whether a registry is known to be a worker with DisableWorkflowWorker, which
// panics if it is given a workflow.
func TakesNoWorkflows(registry any) bool {
	poller := field(registry, "workflowWorker")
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
