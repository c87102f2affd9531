// Package durable holds the tools that keep a replay true to its history: a timer that can be set again,
// a value that is read once and then comes from history, and the guard of the coordinator's own workflows.
package durable

import "go.temporal.io/sdk/workflow"

// Recorded returns what read returned when the workflow first reached this point. Here and throughout the
// package, summary is what Temporal's UI shows for the command.
func Recorded[T any](ctx workflow.Context, summary string, read func() T) (value T) {
	options := workflow.SideEffectOptions{Summary: summary}
	if err := workflow.SideEffectWithOptions(ctx, options, func(workflow.Context) any { return read() }).Get(&value); err != nil {
		panic(err)
	}
	return value
}
