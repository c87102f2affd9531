package client

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/wire"
)

// maxHeldBytes keeps the replies that wait for the decision within one write, even if they do not
// compress.
const maxHeldBytes = 512 << 10

// heldReplies is the one-shot replies that the coordinator may not have yet. They go ahead of every
// request until it has, so that no decision is made without them.
type heldReplies struct {
	mu      sync.Mutex
	replies []heldReply
	bytes   int
	// dropped counts those that have gone, and contacted says that anything has.
	dropped   int
	contacted bool
}

type heldReply struct {
	message btpxml.Message
	since   time.Time
}

// add returns how many bytes are now held.
func (h *heldReplies) add(messages []btpxml.Message) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, m := range messages {
		h.replies, h.bytes = append(h.replies, heldReply{m, time.Now()}), h.bytes+wire.Size(m)
	}
	return h.bytes
}

// peek returns the replies, and the mark with which to drop them once they are taken.
func (h *heldReplies) peek() (messages []btpxml.Message, mark int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, reply := range h.replies {
		messages = append(messages, aged(reply.message, time.Since(reply.since)))
	}
	return messages, h.dropped + len(h.replies)
}

func (h *heldReplies) drop(mark int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for h.contacted = true; h.dropped < mark; h.dropped++ {
		h.replies, h.bytes = h.replies[1:], h.bytes-wire.Size(h.replies[0].message)
	}
}

func (h *heldReplies) untouched() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return !h.contacted
}

// aged shortens an offer's timeout by the time that it was held, since the Superior counts from receipt.
func aged(m btpxml.Message, held time.Duration) btpxml.Message {
	if timeout, intent, ok := m.Qualifiers.InferiorTimeout(); ok && held >= time.Second/2 {
		m.Qualifiers = restate(m.Qualifiers, btpxml.InferiorTimeout(max(timeout-held, 0), intent))
	}
	m.Related = slices.Clone(m.Related)
	for at, member := range m.Related {
		m.Related[at] = aged(member, held)
	}
	return m
}

// Take hands the transaction the BTP messages that came back on a service's reply. Transport does that
// by itself. An error means that the service's work is not part of the transaction, or may not be.
func (t *Transaction) Take(ctx context.Context, replies ...btpxml.Message) error {
	for _, group := range replies {
		if err := t.checkReply(group); err != nil {
			return err
		}
	}
	if held := t.held.add(replies); t.deferred && held < maxHeldBytes {
		return nil
	}
	return t.flush(ctx)
}

// checkReply keeps a service from using the application's standing with the coordinator.
func (t *Transaction) checkReply(group btpxml.Message) error {
	foreign := func(a btpxml.Address) bool { return a.Binding != btpxml.BindingHTTP }
	for _, m := range group.Members() {
		switch m.Kind {
		case btpxml.ContextReply, btpxml.Enrol, btpxml.Prepared, btpxml.Cancelled, btpxml.Resign, btpxml.Confirmed, btpxml.Hazard:
			if m.SuperiorID == t.ID() && !slices.ContainsFunc(m.Addresses(), foreign) {
				continue
			}
		default:
		}
		return errors.New("btp: a service's reply holds " + m.Kind.Name() + " that is not for this transaction to take")
	}
	return nil
}

// flush sends the held replies, and returns the first FAULT that they get.
func (t *Transaction) flush(ctx context.Context) error {
	held, mark := t.held.peek()
	if len(held) == 0 {
		return nil
	}
	replies, err := t.client.send(ctx, held...)
	if err != nil {
		return err
	}
	t.held.drop(mark)
	if at := slices.IndexFunc(replies, func(m btpxml.Message) bool { return m.Kind == btpxml.Fault }); at >= 0 {
		return btp.ReplyError(btpxml.Enrol, replies[at])
	}
	return nil
}
