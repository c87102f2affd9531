package service

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/server/telemetry"
)

const (
	// countsLifetime keeps scrapes, which anyone may make, from loading Temporal.
	countsLifetime = 10 * time.Second
	// countsTimeout is within the 10 s that Prometheus gives a scrape by default.
	countsTimeout = 8 * time.Second
)

func addGauges(metrics *telemetry.Metrics, h *health, g *gateway.Gateway, logger *slog.Logger) {
	metrics.Gauge("btp_healthy", "1 while /healthz answers 200.", func() float64 {
		if h.ok() {
			return 1
		}
		return 0
	})
	c := &countsCache{health: h, lister: listing.New(g), logger: logger}
	metrics.Gauge("btp_transactions_open", "Nodes in the namespace that have not finished.",
		c.gauge(func(n listing.Counts) int { return n.Open }))
	metrics.Gauge("btp_transactions_in_doubt", "Nodes in the namespace that are prepared, or whose decision is yet to be acknowledged.",
		c.gauge(func(n listing.Counts) int { return n.InDoubt }))
	metrics.Gauge("btp_transactions_needing_attention", "Nodes in the namespace that an operator should look at. At least 1 while they cannot be counted.",
		c.attention)
}

// countsCache reads the counts when /metrics is scraped, and reuses them for countsLifetime.
//
// While they cannot be read it keeps the last ones. Zero would clear an alert, and so would NaN, which is
// not greater than anything.
type countsCache struct {
	health *health
	lister *listing.Lister
	logger *slog.Logger

	mu sync.Mutex
	// last is nil until the counts have been read, and stale says that the latest attempt failed.
	last    *listing.Counts
	stale   bool
	expires time.Time
}

// gauge returns the reader of one count. It gives NaN only if that has never been read.
func (c *countsCache) gauge(pick func(listing.Counts) int) func() float64 {
	return func() float64 {
		counts, _ := c.current()
		if counts == nil {
			return math.NaN()
		}
		return float64(pick(*counts))
	}
}

// attention is at least 1 while the count is not known, so that a restart does not clear its alert either.
func (c *countsCache) attention() float64 {
	counts, fresh := c.current()
	switch {
	case counts == nil:
		return 1
	case !fresh || counts.Unreadable > 0:
		return float64(max(counts.Attention, 1))
	default:
		return float64(counts.Attention)
	}
}

func (c *countsCache) current() (counts *listing.Counts, fresh bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.health.ok() {
		return c.last, false
	}
	if time.Now().After(c.expires) {
		ctx, cancel := context.WithTimeout(context.Background(), countsTimeout)
		defer cancel()
		latest, err := c.lister.Counts(ctx)
		if c.stale = err != nil; c.stale {
			c.logger.Warn("the transactions could not be counted for /metrics", "error", err)
		} else {
			c.last = &latest
		}
		c.expires = time.Now().Add(countsLifetime)
	}
	return c.last, !c.stale
}
