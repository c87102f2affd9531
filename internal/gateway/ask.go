package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Ask answers a workflow's question without waiting: a reply that is not ready has no Kind. A node whose
// workflow was terminated runs again.
func (g *Gateway) Ask(ctx context.Context, q payload.Question) (btpxml.Message, error) {
	response, err := g.askNode(ctx, q)
	if errors.Is(err, ErrNotFound) {
		return protocol.Fault(q.Request, btpxml.FaultUnknownTransaction, "no such transaction is known here"), nil
	}
	if err != nil || len(response.Replies) == 0 {
		return btpxml.Message{}, err
	}
	return response.Replies[0], nil
}

func (g *Gateway) askNode(ctx context.Context, q payload.Question) (protocol.Response, error) {
	if protocol.Sender(q.Request) == protocol.FromTerminator {
		response, err := g.Submit(ctx, q.Node, payload.Request{Messages: []btpxml.Message{q.Request}, Trusted: true})
		if err != nil || len(response.Replies) > 0 {
			return response.Response, err
		}
	}
	record, err := g.Observe(ctx, q.Node)
	switch {
	case err != nil:
		return protocol.Response{}, err
	case record.Interrupted:
		return protocol.Response{}, g.Retry(ctx, q.Node)
	case q.UntilEnded && record.Node.AwaitsSettlement() && !record.Node.Loss.OtherStore:
		// The workflow would wait unseen. Any write puts a lost node on the list.
		return record.Node.Poll(time.Now().UTC(), q.Request), g.Retry(ctx, q.Node)
	default:
		return record.Node.Poll(time.Now().UTC(), q.Request), nil
	}
}
