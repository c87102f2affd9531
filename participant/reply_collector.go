package participant

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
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
	// directRoute is set once a Service has done work, and calls only the Superiors that it allows.
	directRoute route
}

// route takes messages to the Superior, and returns its answers.
type route func(context.Context, ...btpxml.Message) ([]btpxml.Message, error)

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

func (c *replyCollector) setDirectRoute(direct route) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.directRoute = direct
}

// close ends the joining of work. It returns the replies, and the identifiers of the handler's own work.
func (c *replyCollector) close() (replies []btpxml.Message, work []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	if len(c.replies) == 0 {
		return []btpxml.Message{propagation.Reply(c.context, btpxml.Completed)}, slices.Sorted(maps.Keys(c.withdrawals))
	}
	return slices.Clone(c.replies), slices.Sorted(maps.Keys(c.withdrawals))
}

// closeFailed is close for a request that has failed.
func (c *replyCollector) closeFailed(ctx context.Context) []btpxml.Message {
	replies, _ := c.close()
	c.mu.Lock()
	withdrawals := c.withdrawals
	c.withdrawals = map[string]withdrawal{}
	c.mu.Unlock()
	return c.withdrawAll(ctx, replies, withdrawals)
}

// keepWork gives up the right to withdraw the work. If the request then fails, it is repudiated.
func (c *replyCollector) keepWork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := range c.withdrawals {
		c.withdrawals[id] = func(context.Context) (btpxml.Message, bool) { return btpxml.Message{}, false }
	}
}

// sendDirectly is close for a response that cannot carry the replies. It gives them to the Superior itself.
func (c *replyCollector) sendDirectly(ctx context.Context) error {
	replies, _ := c.close()
	if len(replies) == 1 && replies[0].Completion == btpxml.Completed {
		return nil
	}
	c.mu.Lock()
	direct := c.directRoute
	c.mu.Unlock()
	if direct == nil {
		return errors.New("only a response can carry the replies of further services")
	}
	answers, err := direct(ctx, replies...)
	if fault, refused := btpxml.Group(answers...).Find(btpxml.Fault); refused {
		return fmt.Errorf("the Superior refused the work: %s", fault)
	}
	return err
}

// withdrawAll sees to it that the work of a failed request is not confirmed. What cannot be cancelled here
// is repudiated, which cancels an atom. A cohesion would go on, so it gets no ENROL for such work, which
// then cancels when it asks. It is told only that the caller does not count on the work.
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
		for at, m := range replies {
			if enrol, _ := m.Find(btpxml.Enrol); offersOpenWork(m) {
				disowned := protocol.CallReport{Failure: "the handler failed", Disowned: enrol.InferiorID}
				replies[at] = disowned.Messages(c.context.SuperiorID)[0]
			}
		}
	}
	if workRemains {
		replies = slices.DeleteFunc(replies, func(m btpxml.Message) bool { return m.Completion == btpxml.Completed })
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
