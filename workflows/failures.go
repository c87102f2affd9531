package workflows

import (
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/failure"
)

// FailureConverter is for the options of a Temporal client. With it, errors.Is and errors.As find the errors of
// package btp in the failure of a workflow or an update. It does all that inner does; nil stands for the default.
//
// A client that has the plugin needs none, and nor does a workflow.
func FailureConverter(inner converter.FailureConverter) converter.FailureConverter {
	return failure.Converter(inner)
}
