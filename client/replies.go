package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Take hands the transaction the BTP messages that came back on a service's reply. Transport does that
// by itself. An error means that the service's work is not part of the transaction, or may not be.
func (t *Transaction) Take(ctx context.Context, replies ...btpxml.Message) error {
	if len(replies) == 0 {
		return nil
	}
	replies, err := t.checkReplies(replies)
	if err != nil {
		return err
	}
	if t.context.Type == btpxml.Atom {
		t.calls.noteReports(replies)
	}
	return t.calls.explain(t.holdOrSend(ctx, time.Now(), replies))
}

// holdOrSend keeps a deferred transaction's replies for its next request, where that is safe.
func (t *Transaction) holdOrSend(ctx context.Context, since time.Time, replies []btpxml.Message) error {
	if !t.deferred || slices.ContainsFunc(replies, enrolsAlone) {
		return t.sendNow(ctx, since, replies)
	}
	for {
		switch held, full := t.held.tryHold(since, replies); {
		case held:
			return nil
		case !full:
			return t.sendNow(ctx, since, replies)
		}
		if err := t.flush(ctx); err != nil {
			t.held.holdAnyway(since, t.repudiation())
			return err
		}
	}
}

// enrolsAlone tells whether a reply has an ENROL whose failure would not cancel an atom.
func enrolsAlone(group btpxml.Message) bool {
	_, enrols := group.Find(btpxml.Enrol)
	reply, _ := group.Find(btpxml.ContextReply)
	return enrols && reply.Completion != btpxml.Related
}

// sendNow sends one call's replies by themselves, so that the error is that call's own.
func (t *Transaction) sendNow(ctx context.Context, since time.Time, replies []btpxml.Message) error {
	whole := btpxml.Group(replies...)
	answers, err := t.client.send(ctx, func() []btpxml.Message { return aged(whole, time.Since(since)).Related })
	switch fault := slices.IndexFunc(answers, func(m btpxml.Message) bool { return m.Kind == btpxml.Fault }); {
	case fault >= 0:
		return btp.ReplyError(btpxml.Enrol, answers[fault])
	case errors.Is(err, btp.ErrNotKnown) && protocol.Size(whole) <= maxHeldBytes:
		t.held.holdAnyway(since, replies...)
	case err != nil:
		// The coordinator will never take these replies. If they were held, every later request would fail with them.
		t.held.holdAnyway(since, t.repudiation())
	}
	return err
}

func (t *Transaction) repudiation() btpxml.Message {
	return btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: t.ID(), Completion: btpxml.Repudiated}
}

// checkReplies keeps a service from using the application's standing with the coordinator.
func (t *Transaction) checkReplies(replies []btpxml.Message) ([]btpxml.Message, error) {
	checked := make([]btpxml.Message, len(replies))
	for at, reply := range replies {
		members := slices.Clone(reply.Members())
		for i, m := range members {
			if !propagation.IsReply(m) || m.SuperiorID != t.ID() {
				return nil, errors.New("btp: a service's reply holds " + m.Kind.Name() + " that is not for this transaction to take")
			}
			var err error
			if members[i], err = propagation.WithoutTrust(m); err != nil {
				return nil, fmt.Errorf("btp: a service's reply: %w", err)
			}
		}
		if reply.Kind == btpxml.RelatedGroup {
			checked[at] = btpxml.Group(members...)
		} else {
			checked[at] = members[0]
		}
	}
	return checked, writable(checked...)
}

// flush sends the replies that are held now. Callers take turns, or each would send them all.
func (t *Transaction) flush(ctx context.Context) error {
	mark := t.held.end()
	select {
	case t.flushing <- struct{}{}:
		defer func() { <-t.flushing }()
	case <-ctx.Done():
		return fmt.Errorf("%w: %w", btp.ErrNotKnown, context.Cause(ctx))
	}
	for !t.held.sentUpTo(mark) {
		if _, err := t.sendHeld(ctx); err != nil {
			return err
		}
	}
	return nil
}

// sendHeld sends one write's worth of held replies, and a request after them if given one.
func (t *Transaction) sendHeld(ctx context.Context, request ...btpxml.Message) ([]btpxml.Message, error) {
	held, mark := t.held.peek()
	if len(held)+len(request) == 0 {
		return nil, nil
	}
	peeked := time.Now()
	answers, err := t.client.send(ctx, func() []btpxml.Message {
		return append(aged(btpxml.Group(held...), time.Since(peeked)).Related, request...)
	})
	if err == nil {
		t.held.drop(mark, answers)
	}
	return answers, err
}
