package bench

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// overloadFactor is how many times its own rate the coordinator is offered.
	overloadFactor = 10
	// offerInterval is how often the requests that are due are sent.
	offerInterval = 5 * time.Millisecond
)

// errRefused is a 429 that says when to try again.
var errRefused = errors.New("the coordinator refused the request as overloaded")

// Overload is what a case that offers too much has measured, beside the rate of the transactions that were admitted.
type Overload struct {
	// BestPerSecond is the rate of the same coordinator just before, with no more than it could carry.
	BestPerSecond float64 `json:"bestPerSecond"`
	Refused       int     `json:"refused"`
	// SlowestRefusalMs is the longest that a caller waited to be refused.
	SlowestRefusalMs float64 `json:"slowestRefusalMs"`
}

// measureOverload finds the coordinator's best rate, and then offers overloadFactor times that.
func (r *rig) measureOverload(ctx context.Context, c Case, o Options) (Result, error) {
	best, err := r.measure(ctx, c, o)
	if err != nil {
		return Result{}, err
	}
	overload := &Overload{BestPerSecond: best.PerSecond}
	result, err := r.measureLoad(ctx, c, func() ([]time.Duration, error) {
		return r.offer(ctx, c, overloadFactor*best.PerSecond, o.Duration, overload)
	})
	result.Overload = overload
	return result, err
}

// offer starts transactions at a rate, however slowly they end. Each must be confirmed, or refused as overloaded.
func (r *rig) offer(
	ctx context.Context, c Case, perSecond float64, duration time.Duration, overload *Overload,
) (latencies []time.Duration, _ error) {
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	runOne := func() error {
		began := time.Now()
		err := c.run(ctx, r, c.units)
		took := time.Since(began)
		mu.Lock()
		defer mu.Unlock()
		if !errors.Is(err, errRefused) {
			latencies = append(latencies, took)
			return err
		}
		overload.Refused++
		overload.SlowestRefusalMs = max(overload.SlowestRefusalMs, took.Seconds()*1000)
		return nil
	}
	began := time.Now()
	for sent, more := 0, true; more && ctx.Err() == nil; time.Sleep(offerInterval) {
		elapsed := min(time.Since(began), duration)
		for ; float64(sent) <= perSecond*elapsed.Seconds(); sent++ {
			group.Go(runOne)
		}
		more = elapsed < duration
	}
	err := group.Wait()
	return latencies, err
}
