package node

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
)

// waiter is somebody who waits for the reply to a request. The node says when the wait is over, and each route by
// which a reply can leave the workflow only says who waits on it, and how to deliver.
type waiter struct {
	protocol.Wait
	// cutShort ends the wait though the reply may not be ready.
	cutShort bool
	// deliver passes the reply on, and takes the waiter off its route.
	deliver func(reply btpxml.Message)
}

// waiters returns those who are answered as soon as their reply is ready. The status that goes to the parent
// shows the replies to signals, so those come first.
func (r *run) waiters() []waiter {
	return slices.Concat(r.signalWaiters(), r.parentWaiters(), r.updateWaiters(), r.journalWaiters())
}

// answerWaiters notes what has happened on their routes, and answers the waiters whose time has come.
func (r *run) answerWaiters() {
	if r.parentSignal != nil && r.parentSignal.IsReady() {
		r.parentSignal = nil // it fails if the parent has closed, and then nobody waits
	}
	for _, w := range r.watchers {
		w.checked = true
	}
	r.answer(r.waiters())
}

// answer delivers to each waiter whose wait is over, and tells whether there was one.
func (r *run) answer(waiters []waiter) (delivered bool) {
	for _, w := range waiters {
		if reply, over := r.node.Answer(r.now(), w.Wait); over || w.cutShort {
			w.deliver(reply)
			delivered = true
		}
	}
	return delivered
}

// nextEndOfWait returns when a waiter's "within" next runs out, or zero for never.
func (r *run) nextEndOfWait() (next time.Time) {
	for _, w := range r.waiters() {
		next = earliest(next, w.Until)
	}
	return next
}

// newWait returns the Wait for the first of the requests that a response left waiting, as it is kept from run to
// run. A list that is too long to keep is dropped, and the request then waits for all votes that are out.
func (r *run) newWait(waiting []btpxml.Message, within time.Duration) (wait protocol.Wait) {
	if len(waiting) > 0 {
		wait.Waiting = new(waiting[0])
		if _, long := journal.Abridge(waiting[0]); long {
			wait.Waiting.Inferiors = nil
		}
	}
	if within > 0 {
		wait.Until = r.now().Add(within)
	}
	return wait
}

// signalWaiters are the signals whose replies the status is to show.
func (r *run) signalWaiters() (waiters []waiter) {
	for at := range r.log.Signals {
		if signal := &r.log.Signals[at]; signal.Waiting != nil {
			waiters = append(waiters, waiter{Wait: signal.Wait, deliver: func(reply btpxml.Message) {
				reply, _ = journal.Abridge(reply)
				signal.Reply = &reply
				signal.Waiting = nil
				r.log.Journal.Add(r.now(), true, reply)
			}})
		}
	}
	return waiters
}

// journalLater notes requests whose callers will fetch their replies by a query, which can record nothing.
// It keeps the latest of each kind.
func (r *run) journalLater(requests ...btpxml.Message) {
	for _, m := range requests {
		if protocol.Sender(m) != protocol.FromObserver {
			r.forgetUnjournalled(m.Kind)
			r.unjournalled = append(r.unjournalled, m)
		}
	}
}

func (r *run) forgetUnjournalled(kind btpxml.Kind) {
	r.unjournalled = slices.DeleteFunc(r.unjournalled, func(m btpxml.Message) bool { return m.Kind == kind })
}

// journalWaiters are the requests whose replies the journal still lacks.
func (r *run) journalWaiters() (waiters []waiter) {
	for _, m := range r.unjournalled {
		waiters = append(waiters, waiter{Wait: protocol.Wait{Waiting: &m}, deliver: func(reply btpxml.Message) {
			r.log.Journal.Add(r.now(), true, reply)
			r.forgetUnjournalled(m.Kind)
		}})
	}
	return waiters
}
