package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// replyTimer bounds one request's wait for its reply.
//
// A workflow often confirms in the very task that brings it the offers. So a request leaves its timer running until
// the workflow next blocks, and a request that comes before then takes it over. That saves two events, and still
// leaves no timer behind to wake the workflow later.
type replyTimer struct {
	*durable.Timer
	// ctx is never cancelled, since the timer may outlast the request that started it.
	ctx   workflow.Context
	use   *transactionUse
	pause time.Duration
}

// takeReplyTimer must be called before the request blocks.
func (t *Transaction) takeReplyTimer(ctx workflow.Context, pause time.Duration) replyTimer {
	r := replyTimer{Timer: &durable.Timer{}, use: useOf(ctx, t.ID()), pause: pause}
	r.ctx, _ = workflow.NewDisconnectedContext(ctx)
	if spare := r.use.spareTimer; spare != nil && !spare.FiresBy(workflow.Now(ctx).Add(pause/2)) {
		r.Timer, r.use.spareTimer = spare, nil
	}
	return r
}

// await is awaitAtMost, for between half of the pause and all of it.
func (r replyTimer) await(ctx workflow.Context, summary string, condition func() bool) error {
	if !r.IsSet() && !condition() {
		now := workflow.Now(ctx)
		r.Set(r.ctx, summary, now, now.Add(r.pause))
	}
	if err := workflow.Await(ctx, func() bool { return condition() || r.Fired() }); err != nil && !condition() {
		return err
	}
	return nil
}

// release stops the timer, or leaves it for a request that may follow.
func (r replyTimer) release(othersMayFollow bool) {
	if !othersMayFollow || !r.IsSet() || r.Fired() || r.use.spareTimer != nil {
		r.Stop()
		return
	}
	r.use.spareTimer = r.Timer
	workflow.Go(r.ctx, func(workflow.Context) {
		if r.use.spareTimer == r.Timer {
			r.use.spareTimer = nil
			r.Stop()
		}
	})
}
