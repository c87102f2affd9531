// Package caller carries the identity of whoever made a request, from the HTTP handler that authorized
// it to the gateway.
package caller

import (
	"cmp"
	"context"
)

// Caller is a person or an application that has been authorized.
type Caller struct {
	// Name is empty if the credential names nobody, as a bare token does not.
	Name string
	// ReadOnly limits the caller to looking.
	ReadOnly bool
}

type contextKey struct{}

// With returns a context that carries the caller.
func With(ctx context.Context, c Caller) context.Context {
	return context.WithValue(ctx, contextKey{}, c)
}

// From returns the caller in a context, or the zero Caller.
func From(ctx context.Context) Caller {
	c, _ := ctx.Value(contextKey{}).(Caller)
	return c
}

// ClientHeader lets the console and the command line say that a request is theirs. It gives no right.
const ClientHeader = "BTP-Client"

// CommandLine is the command line's value of ClientHeader.
const CommandLine = "command-line"

var clientNames = map[string]string{"console": "the console", CommandLine: "the command line"}

type clientKey struct{}

// WithClient returns a context that carries the value of ClientHeader.
func WithClient(ctx context.Context, client string) context.Context {
	return context.WithValue(ctx, clientKey{}, clientNames[client])
}

// Author returns the name under which a caller's action is recorded: their own, or else that of the program that
// they used, so that an operator's decision does not pass for the application's.
func Author(ctx context.Context) string {
	client, _ := ctx.Value(clientKey{}).(string)
	return cmp.Or(From(ctx).Name, client)
}
