package gateway

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

// Command is a Terminator's request that a node has durably taken or refused.
type Command struct {
	gateway *Gateway
	batch   *nodeBatch
}

// Command gives a node a Terminator's request on behalf of a caller who has been authorized, and so needs
// no transaction-identifier.
func (g *Gateway) Command(ctx context.Context, id string, request btpxml.Message) (Command, error) {
	request.TransactionID = id
	response, err := g.Submit(ctx, id, payload.Request{Messages: []btpxml.Message{request}, Trusted: true, Trace: traceparent(ctx)})
	return Command{g, &nodeBatch{node: id, response: response.Response}}, err
}

// Reply returns the node's reply, or STATUS if that is not ready.
func (c Command) Reply() btpxml.Message {
	if len(c.batch.response.Replies) == 0 {
		return btpxml.Message{Kind: btpxml.Status}
	}
	return c.batch.response.Replies[0]
}

// Await waits until the reply is ready or the deadline has come.
func (c Command) Await(ctx context.Context, deadline time.Time) error {
	return c.gateway.awaitReplies(ctx, deadline, c.batch)
}
