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
	// workerStopTimeout bounds the wait for a worker to stop while Temporal is out of reach. Nothing is
	// lost by it: Temporal repeats an unfinished task.
	workerStopTimeout = 3 * time.Second
)

// workerSupervisor keeps a worker going. The SDK's own rides out an outage, but stops for good if a cluster
// denies its namespace for long, as one may while its database is being restored.
type workerSupervisor struct {
	client  client.Client
	plugin  sdkworker.Plugin
	options Options

	running atomic.Bool
	failed  chan error
	cancel  context.CancelFunc
	done    chan struct{}
}

func superviseWorker(c client.Client, plugin sdkworker.Plugin, o Options) (*workerSupervisor, error) {
	s := &workerSupervisor{client: c, plugin: plugin, options: o, failed: make(chan error, 1), done: make(chan struct{})}
	w, err := s.start()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	go s.supervise(ctx, w)
	return s, nil
}

const workflowTaskPollers = 16

func (s *workerSupervisor) start() (sdkworker.Worker, error) {
	w := sdkworker.New(s.client, s.options.Worker.TaskQueue, sdkworker.Options{
		Plugins: []sdkworker.Plugin{s.plugin},
		// A new transaction's first task comes with its start, and every later one through the queue. With the
		// SDK's two pollers, a stream of new transactions would keep the open ones from deciding.
		MaxConcurrentWorkflowTaskPollers: workflowTaskPollers,
		OnFatalError:                     func(err error) { s.failed <- err }, // called at most once for each worker
	})
	if s.options.Register != nil {
		s.options.Register(w)
	}
	if err := w.Start(); err != nil {
		w.Stop()
		return nil, err
	}
	s.running.Store(true)
	return w, nil
}

func (s *workerSupervisor) supervise(ctx context.Context, w sdkworker.Worker) {
	defer close(s.done)
	for w != nil {
		select {
		case <-ctx.Done():
			w.Stop()
			return
		case err := <-s.failed: // the SDK stops the worker itself
			s.running.Store(false)
			s.options.Logger.Error("the worker stopped, and will be started again", "error", err)
			w = s.restart(ctx)
		}
	}
}

// restart returns nil if ctx ends first.
func (s *workerSupervisor) restart(ctx context.Context) sdkworker.Worker {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(restartPause):
		}
		if w, err := s.start(); err == nil {
			return w
		}
	}
}

func (s *workerSupervisor) stop() {
	s.cancel()
	select {
	case <-s.done:
	case <-time.After(workerStopTimeout):
	}
}
