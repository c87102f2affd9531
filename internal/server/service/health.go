package service

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/gateway"
)

const (
	probeInterval = time.Second
	// probeTimeout tells an outage from a busy moment. The SDK repeats a failed call until then.
	probeTimeout = 4 * time.Second
)

// health serves /healthz. It probes on its own schedule, so that strangers cannot load Temporal through it.
type health struct {
	worker    *workerSupervisor
	reachable atomic.Bool
	stop      func()
}

func watchHealth(c client.Client, r *workerSupervisor, logger *slog.Logger) *health {
	ctx, cancel := context.WithCancel(context.Background())
	h := &health{worker: r, stop: cancel}
	h.reachable.Store(true)
	go func() {
		for ctx.Err() == nil {
			if err := probe(ctx, c); ctx.Err() == nil {
				h.recordProbe(err, logger)
			}
			select {
			case <-ctx.Done():
			case <-time.After(probeInterval):
			}
		}
	}()
	return h
}

func probe(ctx context.Context, c client.Client) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return gateway.Probe(ctx, c)
}

func (h *health) recordProbe(err error, logger *slog.Logger) {
	switch was := h.reachable.Swap(err == nil); {
	case was && err != nil:
		logger.Error("Temporal is out of reach; transactions wait until it is back", "error", err)
	case !was && err == nil:
		logger.Info("Temporal is back")
	}
}

func (h *health) ok() bool { return h.reachable.Load() && h.worker.running.Load() }

func (h *health) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if !h.ok() {
		http.Error(w, "Temporal is out of reach", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
