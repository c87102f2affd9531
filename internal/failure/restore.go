package failure

import (
	"errors"

	failurepb "go.temporal.io/api/failure/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/sdkprivate"
)

// Converter returns a failure converter that does all that inner does, and restores our errors. A nil inner
// stands for the SDK's default.
func Converter(inner converter.FailureConverter) converter.FailureConverter {
	switch inner.(type) {
	case nil:
		return restoringConverter{temporal.GetDefaultFailureConverter()}
	case restoringConverter:
		return inner
	default:
		return restoringConverter{inner}
	}
}

type restoringConverter struct{ converter.FailureConverter }

func (c restoringConverter) WithSerializationContext(ctx converter.SerializationContext) converter.FailureConverter {
	return restoringConverter{converter.WithFailureConverterSerializationContext(c.FailureConverter, ctx)}
}

// FailureToError leaves the chain of errors as the SDK made it, down to the one that holds a record. So a caller's
// type assertions still hold, and an error that is passed on is the same failure as came in.
func (c restoringConverter) FailureToError(f *failurepb.Failure) error {
	err := c.FailureConverter.FailureToError(f)
	for _, link := range applicationErrorsIn(err) {
		var r record
		if link.HasDetails() && readDetails(link, &r) == nil && r.Kind != "" {
			sdkprivate.SetCause(link, &restoredError{kind: r.Kind, ours: r.errors(), cause: link.Unwrap()})
			break
		}
	}
	return err
}

// restoredError stands in a chain just above the cause that it replaces, and has that cause's text.
type restoredError struct {
	kind  string
	ours  error
	cause error
}

func (e *restoredError) Error() string {
	if e.cause == nil {
		return "btp." + e.kind
	}
	return e.cause.Error()
}

func (e *restoredError) Unwrap() error { return e.cause }

func (e *restoredError) Is(target error) bool { return errors.Is(e.ours, target) }

func (e *restoredError) As(target any) bool { return e.ours != nil && errors.As(e.ours, target) }
