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
	c := &countsCache{health: h, gateway: g, logger: logger}
	metrics.Gauge("btp_transactions_open", "Nodes in the namespace that have not finished.",
		c.gauge(func(n listing.Counts) int { return n.Open }))
	metrics.Gauge("btp_transactions_in_doubt", "Nodes in the namespace that are prepared, or whose decision is yet to be acknowledged.",
		c.gauge(func(n listing.Counts) int { return n.InDoubt }))
	metrics.Gauge("btp_transactions_needing_attention", "Nodes in the namespace that an operator should look at.",
		c.gauge(func(n listing.Counts) int { return n.Attention }))
}

// countsCache reads the counts when /metrics is scraped, and reuses them for countsLifetime.
type countsCache struct {
	health  *health
	gateway *gateway.Gateway
	logger  *slog.Logger

	mu      sync.Mutex
	counts  listing.Counts
	err     error
	expires time.Time
}

// gauge returns the reader of one count. It gives NaN if the count cannot be read, since zero would clear an alert.
func (c *countsCache) gauge(pick func(listing.Counts) int) func() float64 {
	return func() float64 {
		if !c.health.ok() {
			return math.NaN()
		}
		counts, err := c.current()
		if err != nil {
			return math.NaN()
		}
		return float64(pick(counts))
	}
}

func (c *countsCache) current() (listing.Counts, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().After(c.expires) {
		ctx, cancel := context.WithTimeout(context.Background(), countsTimeout)
		defer cancel()
		if c.counts, c.err = listing.New(c.gateway).Counts(ctx); c.err != nil {
			c.logger.Warn("the transactions could not be counted for /metrics", "error", c.err)
		}
		c.expires = time.Now().Add(countsLifetime)
	}
	return c.counts, c.err
}
