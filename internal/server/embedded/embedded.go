// Package embedded runs a real Temporal server inside the calling process.
//
// Only this package and those below it import the Temporal server module, which
// pins an SDK version and takes minutes to compile.
package embedded

import (
	"context"
	"errors"
	"log/slog"
	"time"
)

// Options configures Start.
type Options struct {
	// Dir is the data folder. It is created if missing, and locked until Stop.
	Dir string
	// Listen is the frontend's loopback host:port. Empty, or port 0, picks a free port.
	Listen string
	// Namespace is created if missing. The default is "default".
	Namespace string
	// Retention is how long closed workflows are kept. The default is 30 days.
	Retention time.Duration
	// Logger receives Temporal's errors. The default is slog.Default().
	Logger *slog.Logger
	// Stock selects Temporal's own SQLite stores, with the same durability and
	// settings, as a baseline for benchmarks. A folder keeps the stores it began with.
	Stock bool
	// Deployments also runs Temporal's system worker, which Worker Versioning needs, and has it
	// look every second whether a version has drained. It is for tests.
	Deployments bool
}

// Start runs a Temporal server on SQLite files in opts.Dir, and returns once a
// client can start a workflow. The context bounds start-up only. If the port is
// busy, the error wraps syscall.EADDRINUSE.
func Start(ctx context.Context, opts Options) (*Server, error) {
	if opts.Dir == "" {
		return nil, errors.New("the embedded Temporal server needs a data folder")
	}
	plan, err := newServerSetup(opts.Listen, opts.Namespace, opts.Retention, opts.Logger)
	if err != nil {
		return nil, err
	}
	plan.settings = singleTenantSettings()
	if opts.Deployments {
		if err := plan.useDeployments(); err != nil {
			return nil, errors.Join(err, plan.release())
		}
	}
	if err := plan.useFolder(ctx, opts.Dir, opts.Stock); err != nil {
		return nil, errors.Join(err, plan.release())
	}
	return plan.start(ctx)
}
