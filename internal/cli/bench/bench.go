// Package bench measures what a transaction costs, beside an empty workflow and a hand-written one.
package bench

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"
)

// Options configures Run.
type Options struct {
	Duration time.Duration
	Clients  int
	// Temporal names a cluster. Without a HostPort each case gets an embedded server of its own, so that
	// no case inherits another's leftovers.
	Temporal client.Options
	// TaskQueue begins the name of each case's own task queue.
	TaskQueue string
	Logger    *slog.Logger
}

// Result is what one case measured.
type Result struct {
	// PerSecond counts transactions, or for micropay charges.
	PerSecond float64 `json:"perSecond"`
	// P50Ms and P99Ms are the latency of a whole transaction.
	P50Ms float64 `json:"p50Ms"`
	P99Ms float64 `json:"p99Ms"`
	Count int     `json:"count"`
	// Cost is that of a whole transaction.
	Cost
	// Overload is set only by the case that offers too much.
	Overload *Overload `json:"overload,omitempty"`
}

// Run measures one case. The clock stops once every peer has its outcome and Temporal's index shows
// every workflow as completed, so work that the engine puts off is counted.
func Run(ctx context.Context, c Case, o Options) (Result, error) {
	r, err := startRig(ctx, o, c.stock)
	if err != nil {
		return Result{}, err
	}
	defer r.stop()
	if c.overloads {
		return r.measureOverload(ctx, c, o)
	}
	return r.measure(ctx, c, o)
}

func (r *rig) measure(ctx context.Context, c Case, o Options) (Result, error) {
	// One transaction for each client opens connections and fills caches, outside the measurement.
	warm := c
	warm.units = min(c.units, 2)
	warmUp := func() ([]time.Duration, error) { return r.load(ctx, warm, o.Clients, 0) }
	if _, err := r.checkedLoad(ctx, warm, warmUp); err != nil {
		return Result{}, err
	}
	return r.measureLoad(ctx, c, func() ([]time.Duration, error) { return r.load(ctx, c, o.Clients, o.Duration) })
}

// measureLoad measures a load, which returns the latency of each transaction that it has run.
func (r *rig) measureLoad(ctx context.Context, c Case, load func() ([]time.Duration, error)) (Result, error) {
	began := time.Now()
	r.queries.Store(0)
	latencies, err := r.checkedLoad(ctx, c, load)
	if err != nil {
		return Result{}, err
	}
	count := len(latencies) * c.units
	slices.Sort(latencies)
	percentile := func(p int) float64 { return latencies[(len(latencies)-1)*p/100].Seconds() * 1000 }
	result := Result{PerSecond: float64(count) / time.Since(began).Seconds(), P50Ms: percentile(50), P99Ms: percentile(99), Count: count}
	result.Cost, err = r.sampleCost(ctx, began)
	result.Actions += float64(r.queries.Load()) / float64(len(latencies))
	return result, err
}

// load has each client run transactions until the duration is over.
func (r *rig) load(ctx context.Context, c Case, clients int, duration time.Duration) ([]time.Duration, error) {
	var (
		mu        sync.Mutex
		latencies []time.Duration
	)
	end := time.Now().Add(duration)
	group, groupCtx := errgroup.WithContext(ctx)
	for range clients {
		group.Go(func() error {
			for more := true; more; more = time.Now().Before(end) {
				began := time.Now()
				if err := c.run(groupCtx, r, c.units); err != nil {
					return err
				}
				mu.Lock()
				latencies = append(latencies, time.Since(began))
				mu.Unlock()
			}
			return nil
		})
	}
	err := group.Wait()
	return latencies, err
}

// checkedLoad runs a load, and checks that the peers and Temporal have had all of its transactions and no others.
func (r *rig) checkedLoad(ctx context.Context, c Case, load func() ([]time.Duration, error)) ([]time.Duration, error) {
	confirmed := r.confirmed()
	latencies, err := load()
	if err != nil {
		return nil, err
	}
	if got, want := r.confirmed()-confirmed, len(latencies)*c.units*c.peers; got != want {
		return nil, fmt.Errorf("the peers confirmed %d times, and should have %d times", got, want)
	}
	return latencies, r.settle(ctx, len(latencies)*(1+c.children))
}
