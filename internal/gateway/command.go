package gateway

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
)

// Command is a Terminator's request that a node has durably taken or refused.
type Command struct {
	gateway *Gateway
	request *terminatorRequest
	// repeat says that an earlier copy of the request stands and is still waiting, so this one was not written.
	repeat bool
	batch  *nodeBatch
}

// Command gives a node a Terminator's request on behalf of a caller who has been authorized, and so needs
// no transaction-identifier.
func (g *Gateway) Command(ctx context.Context, id string, request btpxml.Message) (Command, error) {
	c := Command{gateway: g, request: authorizedRequest(id, request), batch: &nodeBatch{node: id}}
	if c.repeat = g.watches.has(id, c.request); c.repeat {
		return c, nil
	}
	return c, c.write(ctx)
}

// IsAwaited tells, with no call to Temporal, whether an earlier Command has taken this very request, and its reply
// is still being waited for.
func (g *Gateway) IsAwaited(id string, request btpxml.Message) bool {
	return g.watches.has(id, authorizedRequest(id, request))
}

func authorizedRequest(id string, request btpxml.Message) *terminatorRequest {
	request.TransactionID = id
	return &terminatorRequest{access: Inside, message: request}
}

func (c Command) write(ctx context.Context) error {
	request := payload.Request{Messages: []btpxml.Message{c.request.message}, Trusted: true, Trace: propagation.SaveTrace(ctx)}
	response, err := c.gateway.Submit(ctx, c.batch.node, request)
	c.batch.response = response.Response
	return err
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
	if c.repeat {
		if notYet, err := c.gateway.awaitRepeat(ctx, deadline, c.request); notYet != nil || err != nil {
			return err
		}
		if err := c.write(ctx); err != nil {
			return err
		}
	}
	return c.gateway.awaitReplies(ctx, deadline, c.batch, c.request)
}
