// Package durable holds the tools that keep a replay true to its history: a timer that can be set again,
// a value that is read once and then comes from history, and the guard of the coordinator's own workflows.
package durable

import "go.temporal.io/sdk/workflow"

// Recorded returns what read returned when the workflow first reached this point.
func Recorded[T any](ctx workflow.Context, read func() T) (value T) {
	if err := workflow.SideEffectWithOptions(ctx, workflow.SideEffectOptions{}, func(workflow.Context) any { return read() }).Get(&value); err != nil {
		panic(err)
	}
	return value
}
