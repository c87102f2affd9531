package workflows

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"
)

// checkFunctions refuses an Inferior whose functions could not be called with its data. Without it, the
// mistake would show only when the step fails, which for Confirm is after the decision.
//
// Arguments travel as JSON, so any type that can read them will do. A name cannot be checked.
func checkFunctions[T any](i Inferior, e Enlistment[T]) error {
	work := Work[T]{Data: e.Data}
	return cmp.Or(
		inField("Prepare", checkActivity(i.Prepare, work), checkPrepareResult(i)),
		inField("Confirm", checkActivity(i.Confirm, work)),
		inField("Cancel", checkActivity(i.Cancel, work)),
		inField("Workflow", checkWorkflow(i.Workflow, e)),
	)
}

func inField(name string, errs ...error) error {
	if err := cmp.Or(errs...); err != nil {
		return fmt.Errorf("btp: Inferior.%s %w", name, err)
	}
	return nil
}

// functionType returns nil for anything but a function.
func functionType(function any) reflect.Type {
	if t := reflect.TypeOf(function); t != nil && t.Kind() == reflect.Func {
		return t
	}
	return nil
}

func checkActivity[T any](activity any, work Work[T]) error {
	t := functionType(activity)
	if t == nil {
		return nil
	}
	parameters := slices.Collect(t.Ins())
	if len(parameters) > 0 && parameters[0].Implements(reflect.TypeFor[workflow.Context]()) {
		return errors.New("is workflow code, and must be an activity")
	}
	// A method expression has its receiver before the context.
	afterContext := slices.IndexFunc(parameters, func(p reflect.Type) bool { return p.Implements(reflect.TypeFor[context.Context]()) }) + 1
	parameters = parameters[afterContext:]
	switch {
	case t.NumOut() == 0 || t.NumOut() > 2 || !t.Out(t.NumOut()-1).Implements(reflect.TypeFor[error]()):
		return errors.New("must return an error, or a result and an error")
	case len(parameters) == 0:
		return nil
	default:
		return checkParameter(parameters[0], work, work.Data)
	}
}

func checkWorkflow[T any](run any, e Enlistment[T]) error {
	t := functionType(run)
	switch {
	case run == nil || reflect.TypeOf(run).Kind() == reflect.String:
		return nil
	case t == nil || t.NumIn() < 2 || !t.In(0).Implements(reflect.TypeFor[workflow.Context]()):
		return fmt.Errorf("must take a workflow.Context and a %T", e)
	default:
		return checkParameter(t.In(1), e, e.Data)
	}
}

// checkPrepareResult also catches a Prepare that has changed places with another step.
func checkPrepareResult(i Inferior) error {
	t := functionType(i.Prepare)
	switch {
	case t == nil:
		return nil
	case t.NumOut() == 2 && json.Unmarshal([]byte("{}"), reflect.New(t.Out(0)).Interface()) != nil:
		return fmt.Errorf("returns a %s, and must return a workflows.Offer", t.Out(0))
	case !returnsOffer(i.Prepare) && (returnsOffer(i.Confirm) || returnsOffer(i.Cancel)):
		return errors.New("returns no Offer, and another step does: they have changed places")
	default:
		return nil
	}
}

func returnsOffer(activity any) bool {
	t := functionType(activity)
	return t != nil && t.NumOut() == 2 && t.Out(0) == reflect.TypeFor[Offer]()
}

// checkParameter decodes an argument as the worker will. Package json skips fields that it does not know, so
// it also checks that the data arrives.
func checkParameter[Argument, T any](parameter reflect.Type, argument Argument, data T) error {
	if parameter == reflect.TypeFor[Argument]() {
		return nil
	}
	mismatch := fmt.Errorf("takes a %s, and would be given a %T", parameter, argument)
	encoded, err := json.Marshal(argument)
	decoded := reflect.New(parameter)
	if err != nil || json.Unmarshal(encoded, decoded.Interface()) != nil {
		return mismatch
	}
	value := reflect.Indirect(decoded.Elem())
	if value.Kind() != reflect.Struct {
		return nil
	}
	received := value.FieldByName("Data")
	if !received.IsValid() {
		if slices.ContainsFunc(reflect.VisibleFields(value.Type()), isNotInWork) {
			return mismatch
		}
		return nil
	}
	if received.Kind() == reflect.Struct && received.NumField() > 0 && received.IsZero() && !reflect.ValueOf(&data).Elem().IsZero() {
		return mismatch
	}
	return nil
}

func isNotInWork(field reflect.StructField) bool {
	tag, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	name := strings.ToLower(cmp.Or(tag, field.Name))
	return field.IsExported() && !slices.Contains([]string{"-", "id", "data", "qualifiers", "prepared", "offer"}, name)
}
