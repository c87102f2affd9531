package service

import (
	"context"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
)

const (
	restartPause = time.Second
	// workerStopTimeout cuts short the worker's farewell to a Temporal that is out of reach. Nothing is
	// lost by it: Temporal repeats an unfinished task.
	workerStopTimeout = 3 * time.Second
)

// runner keeps a worker going. The SDK's own rides out an outage, but stops for good if a cluster
// denies its namespace for long, as one may while its database is being restored.
type runner struct {
	client  client.Client
	plugin  sdkworker.Plugin
	options Options

	running atomic.Bool
	failed  chan error
	cancel  context.CancelFunc
	done    chan struct{}
}

func startRunner(c client.Client, plugin sdkworker.Plugin, o Options) (*runner, error) {
	r := &runner{client: c, plugin: plugin, options: o, failed: make(chan error, 1), done: make(chan struct{})}
	w, err := r.start()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	r.cancel = cancel
	go r.supervise(ctx, w)
	return r, nil
}

func (r *runner) start() (sdkworker.Worker, error) {
	w := sdkworker.New(r.client, r.options.Worker.TaskQueue, sdkworker.Options{
		Plugins:      []sdkworker.Plugin{r.plugin},
		OnFatalError: func(err error) { r.failed <- err }, // called at most once for each worker
	})
	if r.options.Register != nil {
		r.options.Register(w)
	}
	if err := w.Start(); err != nil {
		w.Stop()
		return nil, err
	}
	r.running.Store(true)
	return w, nil
}

func (r *runner) supervise(ctx context.Context, w sdkworker.Worker) {
	defer close(r.done)
	for w != nil {
		select {
		case <-ctx.Done():
			w.Stop()
			return
		case err := <-r.failed: // the SDK stops the worker itself
			r.running.Store(false)
			r.options.Logger.Error("the worker stopped, and will be started again", "error", err)
			w = r.restart(ctx)
		}
	}
}

// restart returns nil if ctx ends first.
func (r *runner) restart(ctx context.Context) sdkworker.Worker {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(restartPause):
		}
		if w, err := r.start(); err == nil {
			return w
		}
	}
}

func (r *runner) stop() {
	r.cancel()
	select {
	case <-r.done:
	case <-time.After(workerStopTimeout):
	}
}
