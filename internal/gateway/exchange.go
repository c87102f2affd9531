package gateway

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxParallelNodes bounds the writes that one envelope causes at a time.
const maxParallelNodes = 32

// Access is how a caller reached the gateway.
type Access bool

const (
	// Outside callers have only the rights that their identifiers give.
	Outside Access = false
	// Inside callers have access to Temporal. They may use the temporal binding, and act as the
	// Terminator by the superior-identifier alone.
	Inside Access = true
)

// nodeBatch is consecutive messages for one node, or a BEGIN, with what has come of them.
type nodeBatch struct {
	node     string
	messages []btpxml.Message
	response protocol.Response
}

// Exchange delivers messages in order, and returns what goes on their response. A nil error means that
// all are durable. A reply that is not ready within ReplyTimeout is STATUS.
func (g *Gateway) Exchange(ctx context.Context, access Access, messages ...btpxml.Message) ([]btpxml.Message, error) {
	deadline := time.Now().Add(ReplyTimeout)
	request := soleRequest(access, messages)
	if notYet, err := g.awaitRepeat(ctx, deadline, request); notYet != nil || err != nil {
		return notYet, err
	}
	batches, err := g.batchByNode(ctx, access, messages)
	if err != nil {
		return nil, err
	}
	if err := g.deliverAll(ctx, access, batches); err != nil {
		return nil, err
	}
	var replies []btpxml.Message
	for _, batch := range batches {
		if err := g.awaitReplies(ctx, deadline, batch, request); err != nil {
			return nil, err
		}
		replies = append(replies, batch.response.Replies...)
		for _, send := range batch.response.Forward {
			if g.options.Forward != nil {
				g.options.Forward(send)
			} else {
				replies = append(replies, send.Message)
			}
		}
	}
	return replies, nil
}

// batchByNode checks the addresses in the messages, and divides the messages by node. A node must never
// see another's message: it would answer "unknown".
func (g *Gateway) batchByNode(ctx context.Context, access Access, messages []btpxml.Message) ([]*nodeBatch, error) {
	var batches []*nodeBatch
	for _, whole := range messages {
		passed, refusals, err := g.rejectForbiddenAddresses(ctx, access, whole)
		if err != nil {
			return nil, err
		}
		if len(refusals) > 0 {
			batches = append(batches, &nodeBatch{response: protocol.Response{Replies: refusals}})
		}
		for _, m := range passed {
			node := protocol.Target(m)
			if last := len(batches) - 1; last >= 0 && node != "" && batches[last].node == node {
				batches[last].messages = append(batches[last].messages, m)
			} else {
				batches = append(batches, &nodeBatch{node: node, messages: []btpxml.Message{m}})
			}
		}
	}
	return batches, nil
}

// deliverAll delivers the batches one by one, except for a Superior's orders to different nodes, which
// cannot depend on one another.
func (g *Gateway) deliverAll(ctx context.Context, access Access, batches []*nodeBatch) error {
	seen := map[string]bool{}
	independent := !slices.ContainsFunc(batches, func(batch *nodeBatch) bool {
		repeated := seen[batch.node]
		seen[batch.node] = true
		return repeated || slices.ContainsFunc(batch.messages, isNotFromSuperior)
	})
	if !independent || len(batches) == 1 {
		for _, batch := range batches {
			if err := g.deliver(ctx, access, batch); err != nil {
				return err
			}
		}
		return nil
	}
	var group errgroup.Group
	group.SetLimit(maxParallelNodes)
	for _, batch := range batches {
		group.Go(func() error { return g.deliver(ctx, access, batch) })
	}
	return group.Wait()
}

func isNotFromSuperior(m btpxml.Message) bool { return protocol.Sender(m) != protocol.FromSuperior }

func (g *Gateway) deliver(ctx context.Context, access Access, batch *nodeBatch) error {
	switch {
	case len(batch.messages) == 0:
		return nil
	case protocol.Sender(batch.messages[0]) == protocol.FromInitiator:
		return g.takeBegin(ctx, access, batch)
	case batch.node == identifier.GrantTarget:
		return g.answerGrantRequest(ctx, access, batch)
	case batch.node == "":
		batch.response = refuseUnaddressed(batch.messages[0])
		return nil
	case !slices.ContainsFunc(batch.messages, needsWrite):
		for _, m := range batch.messages {
			batch.response.Waiting = append(batch.response.Waiting, m.Members()...)
		}
		return nil
	}
	if refused, err := g.refuseUnauthorizedStart(ctx, access, batch); refused || err != nil {
		return err
	}
	response, err := g.Submit(ctx, batch.node, payload.Request{Messages: batch.messages, Trusted: bool(access), Trace: propagation.SaveTrace(ctx)})
	if errors.Is(err, ErrNotFound) {
		response.Response = protocol.NoRecord(batch.messages...)
	} else if err != nil {
		return err
	}
	batch.response = response.Response
	return g.answerForMissingContexts(ctx, batch)
}

// needsWrite tells whether a message, or any member of a group, has to go through the node. Only the node
// checks a sender's rights: a poll takes them for granted.
func needsWrite(group btpxml.Message) bool {
	return slices.ContainsFunc(group.Members(), func(m btpxml.Message) bool { return protocol.Sender(m) != protocol.FromObserver })
}

// refuseUnaddressed answers a message that names no node. That is no reason to say "unknown".
func refuseUnaddressed(group btpxml.Message) (response protocol.Response) {
	for _, m := range group.Members() {
		if m.Kind != btpxml.Fault {
			response.Answer(m, protocol.Fault(m, btpxml.FaultGeneral, "%s names no transaction, or is not a request", m.Kind.Name()))
		}
	}
	return response
}
