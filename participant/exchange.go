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

// exchange gathers the replies to the CONTEXT of one request.
type exchange struct {
	context btpxml.Message
	key     string

	mu        sync.Mutex
	replies   []btpxml.Message
	withdraws map[string]withdrawal
	joins     map[string]int
	closed    bool
}

// withdrawal cancels one Inferior. It returns the group that tells the Superior, if one can.
type withdrawal func(context.Context) (btpxml.Message, bool)

type exchangeKey struct{}

// exchangeOf returns nil if the handler has since begun another transaction.
func exchangeOf(ctx context.Context, btpContext btpxml.Message) *exchange {
	if x, ok := ctx.Value(exchangeKey{}).(*exchange); ok && x.context.SuperiorID == btpContext.SuperiorID {
		return x
	}
	return nil
}

// add is the propagation.Sink.
func (x *exchange) add(_ context.Context, replies ...btpxml.Message) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.closed {
		return errReplied
	}
	for _, m := range replies {
		// "Completed" from further down must not speak for this service.
		if m.Completion != btpxml.Completed {
			x.replies = append(x.replies, m)
		}
	}
	return nil
}

// nextKey returns the idempotency key for a service's next piece of work, or "".
func (x *exchange) nextKey(service string) string {
	if x.key == "" {
		return ""
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.joins[service]++
	return fmt.Sprintf("%q %d", x.key, x.joins[service])
}

func (x *exchange) onFailure(id string, withdraw withdrawal) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.withdraws[id] = withdraw
}

// close returns the replies, of which there is at least one.
func (x *exchange) close(ctx context.Context, failed bool) []btpxml.Message {
	x.mu.Lock()
	replies, withdraws := x.replies, x.withdraws
	x.closed, x.withdraws = true, map[string]withdrawal{}
	x.mu.Unlock()
	if failed {
		replies = x.retract(ctx, replies, withdraws)
	}
	if len(replies) == 0 {
		return []btpxml.Message{propagation.Reply(x.context, btpxml.Completed)}
	}
	return replies
}

// retract sees to it that the work of a failed request is not confirmed. What cannot be cancelled here
// is repudiated, which cancels an atom. A cohesion would go on, so it does not hear of such work, which
// then cancels when it asks.
func (x *exchange) retract(ctx context.Context, replies []btpxml.Message, withdraws map[string]withdrawal) []btpxml.Message {
	left := false
	for id, withdraw := range withdraws {
		group, told := withdraw(ctx)
		if told {
			replies = append(slices.DeleteFunc(replies, func(m btpxml.Message) bool { return enrols(m, id) }), group)
		}
		left = left || !told
	}
	left = left || slices.ContainsFunc(replies, live)
	if x.context.Type == btpxml.Cohesion {
		replies = slices.DeleteFunc(replies, live)
	}
	if left {
		replies = slices.Insert(replies, 0, propagation.Reply(x.context, btpxml.Repudiated))
	}
	return replies
}

func enrols(m btpxml.Message, id string) bool {
	enrol, ok := m.Find(btpxml.Enrol)
	return ok && enrol.InferiorID == id
}

// live tells whether a reply offers work that could yet be confirmed.
func live(m btpxml.Message) bool {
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
