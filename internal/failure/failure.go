// Package failure takes the errors of package btp across Temporal's boundaries.
//
// Temporal turns any Go error into a retryable failure that has only a text. So an error of ours leaves a workflow or
// activity as an application error, with the right retryability and with a record of itself as its details. Whoever
// receives that failure puts the record's errors back among its causes, where errors.Is and errors.As find them.
package failure

import (
	"errors"
	"reflect"
	"slices"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
)

// ErrAfterConfirm marks an error that a workflow got from a transaction which had decided to confirm.
var ErrAfterConfirm = errors.New("the transaction has decided to confirm")

// OfWorkflow returns the error with which a workflow or an update should fail.
//
// The next attempt at a workflow begins another transaction, which is safe only if this one is known to have
// confirmed nothing.
func OfWorkflow(err error) error {
	r := recordOf(err)
	mayHaveConfirmed := errors.Is(err, btp.ErrNotKnown) || errors.Is(err, ErrAfterConfirm)
	return outgoing(err, r, r.Mixed != nil || r.Refused != nil || mayHaveConfirmed)
}

// OfActivity returns the error with which an activity should fail. Its next attempt is the repeat that
// btp.ErrNotKnown asks for.
func OfActivity(err error) error {
	r := recordOf(err)
	return outgoing(err, r, r.Mixed != nil || r.Refused != nil)
}

func outgoing(err error, r record, final bool) error {
	// The SDK looks for these two in the whole chain, and neither is a failure.
	if r.Kind == "" || temporal.IsCanceledError(err) || workflow.IsContinueAsNewError(err) {
		return err
	}
	// Temporal reads the type and the retryability of the outermost error alone.
	own, isApplicationError := err.(*temporal.ApplicationError) //nolint:errorlint // only the outermost counts
	_, received := errors.AsType[*restoredError](err)
	switch {
	case received && (!final || isApplicationError && own.NonRetryable()):
		return err
	case isApplicationError:
		return withCause(own, carrier(own.Unwrap(), r, final), final)
	default:
		return carrier(err, r, final)
	}
}

func carrier(err error, r record, final bool) error {
	// A cause that only has a text adds nothing: the message holds that text, and the record the rest.
	cause := errors.Unwrap(err)
	for cause != nil && slices.Contains(plainPackages, typeOf(cause).PkgPath()) {
		cause = errors.Unwrap(cause)
	}
	// The failure of an activity or a child workflow stays in the chain, where callers look for it with errors.As.
	switch err.(type) { //nolint:errorlint // only the outermost would be lost
	case *temporal.ActivityError, *temporal.ChildWorkflowExecutionError:
		cause = err
	}
	// The name of a user's own type is kept, as the SDK keeps it, since a retry policy may list it.
	errorType := r.Kind
	if t := typeOf(err); !slices.Contains(plainPackages, t.PkgPath()) && t.PkgPath() != sdkPackage {
		errorType = t.Name()
	}
	return temporal.NewApplicationErrorWithOptions(err.Error(), errorType, temporal.ApplicationErrorOptions{
		NonRetryable: final, Details: []any{r}, Cause: cause,
	})
}

var (
	plainPackages = []string{"errors", "fmt", reflect.TypeFor[btp.MixedError]().PkgPath()}
	sdkPackage    = reflect.TypeFor[temporal.ApplicationError]().PkgPath()
)

func typeOf(err error) reflect.Type {
	t := reflect.TypeOf(err)
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

// withCause returns a copy of a user's application error that has another cause.
func withCause(own *temporal.ApplicationError, cause error, final bool) error {
	return temporal.NewApplicationErrorWithOptions(own.Message(), own.Type(), temporal.ApplicationErrorOptions{
		NonRetryable: final || own.NonRetryable(), Cause: cause, Details: givenDetails(own),
		NextRetryDelay: own.NextRetryDelay(), Category: own.Category(),
	})
}
