package participant

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
)

var errReplied = errors.New("the response has left already, so nothing more can ride on it")

// replyCollector gathers the replies to the CONTEXT of one request.
type replyCollector struct {
	context btpxml.Message
	key     string

	mu          sync.Mutex
	replies     []btpxml.Message
	withdrawals map[string]withdrawal
	joins       map[string]int
	closed      bool
}

// withdrawal cancels one Inferior. It returns the group that tells the Superior, if one can.
type withdrawal func(context.Context) (btpxml.Message, bool)

type replyCollectorKey struct{}

// replyCollectorOf returns nil if the handler has since begun another transaction.
func replyCollectorOf(ctx context.Context, btpContext btpxml.Message) *replyCollector {
	if c, ok := ctx.Value(replyCollectorKey{}).(*replyCollector); ok && c.context.SuperiorID == btpContext.SuperiorID {
		return c
	}
	return nil
}

// add is the propagation.Sink.
func (c *replyCollector) add(_ context.Context, replies ...btpxml.Message) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return errReplied
	}
	for _, m := range replies {
		// "Completed" from further down must not speak for this service.
		if m.Completion != btpxml.Completed {
			c.replies = append(c.replies, m)
		}
	}
	return nil
}

// nextKey returns the idempotency key for a service's next piece of work, or "".
func (c *replyCollector) nextKey(service string) string {
	if c.key == "" {
		return ""
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.joins[service]++
	return fmt.Sprintf("%q %d", c.key, c.joins[service])
}

func (c *replyCollector) onFailure(id string, withdraw withdrawal) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.withdrawals[id] = withdraw
}

// close returns the replies, of which there is at least one.
func (c *replyCollector) close(ctx context.Context, failed bool) []btpxml.Message {
	c.mu.Lock()
	replies := c.replies
	withdrawals := c.withdrawals
	c.closed = true
	c.withdrawals = map[string]withdrawal{}
	c.mu.Unlock()
	if failed {
		replies = c.withdrawAll(ctx, replies, withdrawals)
	}
	if len(replies) == 0 {
		return []btpxml.Message{propagation.Reply(c.context, btpxml.Completed)}
	}
	return replies
}

// withdrawAll sees to it that the work of a failed request is not confirmed. What cannot be cancelled here
// is repudiated, which cancels an atom. A cohesion would go on, so it does not hear of such work, which
// then cancels when it asks.
func (c *replyCollector) withdrawAll(ctx context.Context, replies []btpxml.Message, withdrawals map[string]withdrawal) []btpxml.Message {
	workRemains := false
	for id, withdraw := range withdrawals {
		group, told := withdraw(ctx)
		if told {
			replies = append(slices.DeleteFunc(replies, func(m btpxml.Message) bool { return enrols(m, id) }), group)
		}
		workRemains = workRemains || !told
	}
	workRemains = workRemains || slices.ContainsFunc(replies, offersOpenWork)
	if c.context.Type == btpxml.Cohesion {
		replies = slices.DeleteFunc(replies, offersOpenWork)
	}
	if workRemains {
		replies = slices.Insert(replies, 0, propagation.Reply(c.context, btpxml.Repudiated))
	}
	return replies
}

func enrols(m btpxml.Message, id string) bool {
	enrol, ok := m.Find(btpxml.Enrol)
	return ok && enrol.InferiorID == id
}

// offersOpenWork tells whether a reply offers work that could yet be confirmed.
func offersOpenWork(m btpxml.Message) bool {
	open := map[string]bool{}
	for _, member := range m.Members() {
		switch member.Kind {
		case btpxml.Enrol, btpxml.Prepared:
			open[member.InferiorID] = true
		case btpxml.Cancelled, btpxml.Resign, btpxml.Hazard, btpxml.Confirmed:
			delete(open, member.InferiorID)
		default:
		}
	}
	return len(open) > 0
}
