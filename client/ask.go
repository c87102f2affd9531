package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// A request is repeated after a pause that doubles. A coordinator that stays out of reach for outage
// is reported, so that a wrong address does not look like a slow transaction.
const (
	firstPause = 50 * time.Millisecond
	maxPause   = 2 * time.Second
	outage     = time.Minute
)

// send repeats messages until the coordinator has taken them. It composes them anew for each attempt.
func (c *Client) send(ctx context.Context, compose func() []btpxml.Message) (replies []btpxml.Message, _ error) {
	err := repeat(ctx, func() (err error) {
		replies, err = c.link.exchange(ctx, compose()...)
		if err == nil && last(replies).FaultType == btpxml.FaultCommunicationFailure {
			c.grants.forget()
			return errors.New(last(replies).FaultText)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return replies, nil
}

// repeat makes attempts until one succeeds or is refused.
func repeat(ctx context.Context, attempt func() error) error {
	giveUp := time.Now().Add(outage)
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		err := attempt()
		_, refused := errors.AsType[*btp.RefusedError](err)
		switch {
		case refused && wait > firstPause:
			return tooLate(err)
		case refused, err == nil:
			return err
		case time.Now().After(giveUp) || !pause(ctx, wait):
			return fmt.Errorf("%w: %w", btp.ErrNotKnown, errors.Join(err, context.Cause(ctx)))
		}
	}
}

// tooLate is for the refusal of a repeat, which does not show that the request changed nothing.
func tooLate(refusal error) error {
	return fmt.Errorf("%w: an earlier attempt may have been taken, and then came %q", btp.ErrNotKnown, refusal.Error())
}

func last(replies []btpxml.Message) btpxml.Message {
	if len(replies) == 0 {
		return btpxml.Message{}
	}
	return replies[len(replies)-1]
}

// ask makes a request, by attempts that return what came back, until its reply is ready.
func ask(ctx context.Context, kind btpxml.Kind, attempt func() ([]btpxml.Message, error)) (btpxml.Message, error) {
	for taken := false; ; taken = true {
		replies, err := attempt()
		if _, refused := errors.AsType[*btp.RefusedError](err); refused && taken {
			return btpxml.Message{}, tooLate(err)
		} else if err != nil {
			return btpxml.Message{}, err
		}
		reply := last(replies)
		if reply.Kind != btpxml.Status {
			return reply, btp.ReplyError(kind, reply)
		}
		if !pause(ctx, firstPause) {
			return btpxml.Message{}, fmt.Errorf("%w: the transaction is %s: %w", btp.ErrNotKnown, reply.State, context.Cause(ctx))
		}
	}
}

// writable refuses messages that XML cannot hold, whichever way they would travel.
func writable(messages ...btpxml.Message) error {
	if _, err := btpxml.Marshal(messages...); err != nil {
		return &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d/2 + rand.N(d/2)) //nolint:gosec // jitter
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}
