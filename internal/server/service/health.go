package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
)

const (
	probeInterval = time.Second
	// probeTimeout tells an outage from a busy moment. The SDK repeats a failed call until then.
	probeTimeout = 4 * time.Second
	// probeID names no workflow. Finding that out takes Temporal's frontend, its history service and its
	// database, whereas its own health check takes only the first.
	probeID = "btp-health-probe"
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
	_, err := c.DescribeWorkflowExecution(ctx, probeID, "")
	if _, answered := errors.AsType[*serviceerror.NotFound](err); answered {
		return nil
	}
	return err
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
