// Package caller carries the identity of whoever made a request, from the HTTP handler that authorized
// it to the gateway.
package caller

import "context"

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
