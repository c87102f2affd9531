package btp

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/printable"
	"github.com/temporal-btp/btp/internal/steps"
)

// InferiorError says why one Inferior refused, withdrew or is in hazard. Find it with errors.As in an error that is
// [ErrCancelled], [ErrNoOffers] or a [*MixedError].
type InferiorError struct {
	ID     string `json:"id"`
	Name   string `json:"name,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Type is that of the error which an activity returned, such as "Declined".
	Type string `json:"type,omitempty"`
	// Details holds that error's details as a JSON array, unless they take more than 2 KB.
	Details json.RawMessage `json:"details,omitempty"`
}

func (e *InferiorError) Error() string {
	return fmt.Sprintf("btp: %q: %s", cmp.Or(e.Name, e.ID), printable.Escape(cmp.Or(e.Reason, "it has cancelled")))
}

// DetailsOf returns the first of an error's details, or ErrNoValue.
//
//workflowcheck:ignore
func DetailsOf[T any](e *InferiorError) (value T, _ error) {
	var details []json.RawMessage
	if json.Unmarshal(e.Details, &details) != nil || len(details) == 0 {
		return value, fmt.Errorf("%w as the error's details", ErrNoValue)
	}
	if err := jsonvalue.Decode(details[0], &value); err != nil {
		return value, fmt.Errorf("btp: the error's details: %w", err)
	}
	return value, nil
}

// Err returns an [*InferiorError] if the Inferior has cancelled, is being cancelled or is in trouble, and otherwise nil.
func (s InferiorStatus) Err() error {
	switch s.Status {
	case btpxml.StateCancelling, btpxml.StateCancelled, btpxml.StateAutonomouslyCancelled,
		btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction, btpxml.StateHazard:
		return &InferiorError{ID: s.ID, Name: s.Name, Reason: s.Reason, Type: s.ErrorType, Details: s.ErrorDetails}
	default:
		return nil
	}
}

// blamedError is an error in which errors.As also finds the Inferior that brought it about.
type blamedError struct {
	error
	inferior *InferiorError
}

func (e blamedError) Unwrap() error { return e.error }

func (e blamedError) As(target any) bool { return asInferiorError(target, e.inferior) }

func asInferiorError(target any, found *InferiorError) bool {
	into, wanted := target.(**InferiorError)
	if wanted && found != nil {
		*into = found
	}
	return wanted && found != nil
}

// withBlame adds to an error the Inferior that some qualifiers blame, if they blame one.
func withBlame(err error, qualifiers btpxml.Qualifiers) error {
	b := steps.BlameIn(qualifiers)
	if b.InferiorID == "" {
		return err
	}
	return blamedError{err, &InferiorError{ID: b.InferiorID, Name: b.Name, Reason: b.Reason, Type: b.Type, Details: b.Details}}
}
