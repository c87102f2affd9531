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

// send repeats messages until the coordinator has taken them.
func (c *Client) send(ctx context.Context, messages ...btpxml.Message) ([]btpxml.Message, error) {
	giveUp := time.Now().Add(outage)
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		replies, err := c.link.exchange(ctx, messages...)
		if _, refused := errors.AsType[*btp.RefusedError](err); refused {
			return nil, err
		}
		if err == nil && !moving(replies) {
			return replies, nil
		}
		if err == nil {
			err = errors.New("the transaction is moving to another coordinator")
		}
		if time.Now().After(giveUp) || !pause(ctx, wait) {
			return nil, fmt.Errorf("%w: %w", btp.ErrNotKnown, errors.Join(err, context.Cause(ctx)))
		}
	}
}

func moving(replies []btpxml.Message) bool {
	return len(replies) > 0 && replies[len(replies)-1].FaultType == btpxml.FaultCommunicationFailure
}

// ask sends messages of which the last is a request, and waits for its reply.
func (c *Client) ask(ctx context.Context, kind btpxml.Kind, messages ...btpxml.Message) (btpxml.Message, error) {
	for {
		replies, err := c.send(ctx, messages...)
		if err != nil {
			return btpxml.Message{}, err
		}
		var reply btpxml.Message
		if len(replies) > 0 {
			reply = replies[len(replies)-1]
		}
		if reply.Kind != btpxml.Status {
			return reply, btp.ReplyError(kind, reply)
		}
		if !pause(ctx, firstPause) {
			return btpxml.Message{}, fmt.Errorf("%w: the transaction is %s: %w", btp.ErrNotKnown, reply.State, context.Cause(ctx))
		}
		messages = messages[len(messages)-1:]
	}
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
