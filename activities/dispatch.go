package activities

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

// dispatch starts a request for each envelope and call, a few at a time, and fresh ones first.
func (c *Courier) dispatch(ctx context.Context, r *batchProgress, envelopes []*envelope, calls []steps.Call) {
	starting := make(chan struct{}, maxStartingRequests)
	start := func(request func()) {
		starting <- struct{}{}
		c.work.Go(func() {
			next := sync.OnceFunc(func() { <-starting })
			defer next()
			defer time.AfterFunc(startSlotTimeout, next).Stop()
			request()
		})
	}
	for _, fresh := range []bool{true, false} {
		for _, e := range envelopes {
			if e.fresh() == fresh {
				start(func() { c.send(ctx, r, e) })
			}
		}
		for _, call := range calls {
			if isFresh(call) == fresh {
				start(func() { c.call(ctx, r, call) })
			}
		}
	}
}

func (c *Courier) send(ctx context.Context, r *batchProgress, e *envelope) {
	ctx, endSpan := startSpan(ctx, c.options.Tracer, r.node, e)
	answers, err := c.carry(ctx, e)
	endSpan(err)
	// This comes before any receipt is seen, or the repeat that one leads to could be left out.
	c.release(e)
	if err != nil && c.ctx.Err() != nil {
		r.finish(e.failing(), nil) // closing is not the peer's failure
		return
	}
	receipts := make([]sizedReceipt, len(e.sends))
	for i, receipt := range e.receipts(answers, err) {
		receipts[i] = sized(receipt)
	}
	r.finish(e.failing(), receipts)
}

func (c *Courier) carry(ctx context.Context, e *envelope) (answers []btpxml.Message, _ error) {
	err := c.withinLimits(ctx, e.load(), e.fresh(), func(ctx context.Context) (err error) {
		ctx, cancel := context.WithTimeout(ctx, carrier.Timeout)
		defer cancel()
		answers, err = carrier.Deliver(ctx, c.options.Carriers, e.to(), e.messages())
		return err
	})
	return answers, err
}

// withinLimits runs a request if the limiter lets it in, until it ends or has to give way.
func (c *Courier) withinLimits(ctx context.Context, load int, fresh bool, request func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, evict := context.WithCancelCause(ctx)
	defer evict(nil)
	s := &inFlightRequest{load: load, fresh: fresh, evict: evict}
	if !c.limiter.enter(s) {
		return errOverLimit
	}
	defer c.limiter.leave(s)

	err := request(ctx)
	if err != nil && errors.Is(context.Cause(ctx), errEvicted) {
		return errEvicted
	}
	return err
}
