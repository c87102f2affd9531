// Package propagation keeps a CONTEXT in a context.Context, and carries it and its replies beside an
// application's own HTTP messages.
package propagation

import (
	"context"

	"github.com/temporal-btp/btp/btpxml"
)

// Sink takes the replies to a CONTEXT on towards its Superior. It may be called concurrently.
type Sink = func(context.Context, ...btpxml.Message) error

type transactionKey struct{}

// transaction is what a ctx holds. It has an attempt in an activity, and a served call in a service's handler.
type transaction struct {
	context btpxml.Message
	sink    Sink
	attempt *Attempt
	served  *ServedCall
}

// With returns a ctx under which calls through Transport carry a CONTEXT. sink must not be nil.
func With(ctx context.Context, btpContext btpxml.Message, sink Sink) context.Context {
	return context.WithValue(ctx, transactionKey{}, transaction{context: btpContext, sink: sink})
}

// Without returns a ctx that is in no transaction, for sending BTP's own messages.
func Without(ctx context.Context) context.Context {
	return context.WithValue(ctx, transactionKey{}, nil)
}

// From returns what With put in ctx.
func From(ctx context.Context) (btpxml.Message, Sink, bool) {
	t, ok := transactionIn(ctx)
	if t.attempt != nil {
		return t.context, t.attempt.namingWork(t), ok
	}
	return t.context, t.sink, ok
}

func transactionIn(ctx context.Context) (transaction, bool) {
	t, ok := ctx.Value(transactionKey{}).(transaction)
	return t, ok
}

// Reply returns the CONTEXT_REPLY to a CONTEXT.
func Reply(btpContext btpxml.Message, completion btpxml.Completion) btpxml.Message {
	return btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: btpContext.SuperiorID, Completion: completion}
}
