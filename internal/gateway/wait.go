package gateway

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Waiting for a reply has to be cheap, since Temporal Cloud bills each query and update, and a reply may
// take weeks. So a caller polls once, and then watches: it holds an update open, which the node ends when
// it has news. A caller gets STATUS after ReplyTimeout and repeats its request, and the repeat joins the
// watch that is still open in place of being written again.

// maxPollPause paces a caller whose watches keep ending, or whom the node has no place for.
const maxPollPause = 2 * time.Second

// soleRequest returns the Terminator's request if that is all that an envelope holds, and otherwise nil.
func soleRequest(access Access, messages []btpxml.Message) *terminatorRequest {
	if len(messages) != 1 || messages[0].Kind == btpxml.RelatedGroup || protocol.Sender(messages[0]) != protocol.FromTerminator {
		return nil
	}
	return &terminatorRequest{access: access, message: messages[0]}
}

// awaitRepeat holds a repeated request until its node has news. If there is none by the deadline, it
// returns the STATUS to answer with. Otherwise the request is to be written as usual.
func (g *Gateway) awaitRepeat(ctx context.Context, deadline time.Time, request *terminatorRequest) ([]btpxml.Message, error) {
	if request == nil {
		return nil, nil
	}
	w := g.watches.join(protocol.Target(request.message), request)
	if w == nil {
		return nil, nil
	}
	if ended, err := g.watches.wait(ctx, w, deadline); ended || err != nil {
		return nil, err
	}
	return []btpxml.Message{protocol.NotYet(request.message, w.state)}, nil
}

// awaitReplies adds the replies that a batch still waits for, or STATUS for those not ready by the deadline.
func (g *Gateway) awaitReplies(ctx context.Context, deadline time.Time, b *nodeBatch, request *terminatorRequest) error {
	for _, m := range takeAll(&b.response.Waiting) {
		response, err := g.awaitReply(ctx, deadline, b.node, m, request)
		if err != nil {
			return err
		}
		b.response.Add(response)
	}
	return nil
}

func (g *Gateway) awaitReply(
	ctx context.Context, deadline time.Time, node string, m btpxml.Message, request *terminatorRequest,
) (protocol.Response, error) {
	for interval := firstPause; ; interval = min(2*interval, maxPollPause) {
		polled, err := g.poll(ctx, node, m)
		if err != nil || len(polled.Waiting) == 0 {
			return polled.Response, err
		}
		nextPoll := time.Now().Add(interval)
		w := g.watches.start(ctx, g.client, node, request, payload.Watch{Request: m, State: polled.State})
		ended, err := g.watches.wait(ctx, w, deadline)
		if err != nil || !ended || nextPoll.After(deadline) {
			return protocol.Response{Replies: []btpxml.Message{protocol.NotYet(m, polled.State)}}, err
		}
		// The node has changed, so a repeat of the request might now change it further.
		request = nil
		if err := pause(ctx, time.Until(nextPoll)); err != nil {
			return protocol.Response{}, err
		}
	}
}

func (g *Gateway) poll(ctx context.Context, id string, m btpxml.Message) (payload.Polled, error) {
	now := time.Now().UTC()
	var polled payload.Packed[payload.Polled]
	err := g.checkWorkflowType(ctx, id)
	if err == nil {
		if err = query(ctx, g, id, "", payload.QueryPoll, &polled, payload.Pack(payload.Poll{Now: now, Request: m})); err == nil {
			return polled.Value, nil
		}
	}
	unqueryable := is[*serviceerror.NotFound](err) || is[*serviceerror.WorkflowNotReady](err) || is[*serviceerror.QueryFailed](err)
	if !unqueryable && !errors.Is(err, ErrNotFound) {
		return payload.Polled{}, err
	}
	record, err := g.Observe(ctx, id)
	switch {
	case errors.Is(err, ErrNotFound):
		return payload.Polled{Response: protocol.NoRecord(m)}, nil
	case err != nil:
		return payload.Polled{}, err
	}
	return payload.Polled{Response: record.Node.Poll(now, m), State: record.Node.State()}, nil
}
