package node

import (
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxWatchers leaves most of the ten updates that Temporal allows in flight to requests that write.
	maxWatchers = 4
	// minWatch is how long a watcher keeps its place. The node cannot tell whether its caller is still
	// there, so after that a newer one may end it.
	minWatch = time.Minute
)

var errTooManyWatchers = errors.New("too many callers are watching this transaction: poll instead")

// watcher is one payload.UpdateWatch. It changes nothing and returns nothing, and so needs no care for
// durability: its end only tells a caller to poll again.
type watcher struct {
	payload.Watch
	since time.Time
	// inferiors is how many the node had when the watcher came.
	inferiors int
	// checked says that the main coroutine has seen the watcher.
	checked bool
	ended   bool
}

func (r *run) serveWatchers() error {
	if !r.node.Follows(protocol.WakesCallers) {
		return nil
	}
	return workflow.SetUpdateHandlerWithOptions(r.ctx, payload.UpdateWatch, r.watch, workflow.UpdateHandlerOptions{
		// A refusal adds nothing to history.
		Validator: func(ctx workflow.Context, _ payload.Packed[payload.Watch]) error {
			if len(r.watchers) >= maxWatchers && workflow.Now(ctx).Sub(r.watchers[0].since) < minWatch {
				return errTooManyWatchers
			}
			return nil
		},
	})
}

func (r *run) watch(ctx workflow.Context, what payload.Packed[payload.Watch]) error {
	w := &watcher{Watch: what.Value, since: workflow.Now(ctx), inferiors: len(r.node.Inferiors)}
	r.watchers = append(r.watchers, w)
	r.updateCount++
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	return workflow.Await(ctx, func() bool { return w.ended })
}

func (r *run) hasNewWatcher() bool {
	return len(r.watchers) > 0 && !r.watchers[len(r.watchers)-1].checked
}

// updateWaiters are the watchers. One also ends on any other news, and the oldest do if there are too many.
func (r *run) updateWaiters() (waiters []waiter) {
	for at, w := range r.watchers {
		cutShort := at < len(r.watchers)-maxWatchers || r.hasNewsFor(w)
		waiters = append(waiters, waiter{Wait: protocol.Wait{Waiting: &w.Request}, cutShort: cutShort, deliver: func(btpxml.Message) {
			w.ended = true
			r.watchers = slices.DeleteFunc(r.watchers, func(w *watcher) bool { return w.ended })
		}})
	}
	return waiters
}

func (r *run) hasNewsFor(w *watcher) bool {
	// A repeat of this request would ask the newcomers too, so it must not go on waiting for this watcher.
	hasNewcomers := w.Request.Kind == btpxml.PrepareInferiors && w.Request.Inferiors == nil && len(r.node.Inferiors) != w.inferiors
	return hasNewcomers || r.node.State() != w.State
}

// endWatchers lets the run end. Their callers go on with the next run, or read the closed one.
func (r *run) endWatchers() {
	for _, w := range r.watchers {
		w.ended = true
	}
	r.watchers = nil
}
