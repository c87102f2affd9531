package activities

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
)

// dispatch starts a request for each envelope, a few at a time, and fresh ones first.
func (c *Courier) dispatch(ctx context.Context, r *batchProgress, envelopes []*envelope) {
	starting := make(chan struct{}, maxStartingRequests)
	for _, fresh := range []bool{true, false} {
		for _, e := range envelopes {
			if e.fresh() != fresh {
				continue
			}
			starting <- struct{}{}
			c.work.Go(func() {
				next := sync.OnceFunc(func() { <-starting })
				defer next()
				defer time.AfterFunc(startSlotTimeout, next).Stop()
				c.send(ctx, r, e)
			})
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
		r.addReceipts(e, nil) // closing is not the peer's failure
		return
	}
	receipts := make([]sizedReceipt, len(e.sends))
	for i, receipt := range e.receipts(answers, err) {
		receipts[i] = sized(receipt)
		if c.options.Observe != nil {
			c.options.Observe(r.node, e.sends[i].Send, receipts[i].Receipt)
		}
	}
	r.addReceipts(e, receipts)
}

func (c *Courier) carry(ctx context.Context, e *envelope) ([]btpxml.Message, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	ctx, evict := context.WithCancelCause(ctx)
	defer evict(nil)
	s := &inFlightRequest{load: e.load(), fresh: e.fresh(), evict: evict}
	if !c.limiter.enter(s) {
		return nil, errOverLimit
	}
	defer c.limiter.leave(s)

	ctx, cancel := context.WithTimeout(ctx, carrier.Timeout)
	defer cancel()
	answers, err := carrier.Deliver(ctx, c.options.Carriers, e.to(), e.messages())
	if err != nil && errors.Is(context.Cause(ctx), errEvicted) {
		return nil, errEvicted
	}
	return answers, err
}
