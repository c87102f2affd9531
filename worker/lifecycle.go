package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/workflows"
)

var (
	_ sdkworker.Plugin = (*Plugin)(nil)
	_ sdkclient.Plugin = (*Plugin)(nil)
)

// clientPluginBase lets a Plugin embed two types that are both named PluginBase. The SDK gives a client's
// plugin to every worker that is made from that client.
type clientPluginBase = sdkclient.PluginBase

// pluggedWorker is a worker that has the Plugin.
type pluggedWorker struct {
	taskQueue      string
	activitiesOnly bool
	// stop is set once the worker has started.
	stop func()
}

// Name is part of the Temporal SDK's plugin interfaces.
func (*Plugin) Name() string { return "temporal-btp" }

// ConfigureClient is part of the Temporal SDK's plugin interface. It lets errors.Is and errors.As find the errors of
// package btp in a workflow's failure.
func (*Plugin) ConfigureClient(_ context.Context, o sdkclient.PluginConfigureClientOptions) error {
	o.ClientOptions.FailureConverter = workflows.FailureConverter(o.ClientOptions.FailureConverter)
	return nil
}

// ConfigureWorker is part of the Temporal SDK's plugin interface.
func (p *Plugin) ConfigureWorker(_ context.Context, o sdkworker.PluginConfigureWorkerOptions) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.workers[o.WorkerInstanceKey] != nil {
		return nil // the plugin was given to both the client and the worker
	}
	w := &pluggedWorker{taskQueue: o.TaskQueue, activitiesOnly: o.WorkerOptions.DisableWorkflowWorker}
	p.workers[o.WorkerInstanceKey] = w
	p.connectFor(w)
	h := p.host()
	h.Settings.LocalActivitiesOnly = o.WorkerOptions.LocalActivityWorkerOnly
	o.WorkerOptions.Interceptors = append(o.WorkerOptions.Interceptors, h.Interceptor(workflows.Interceptor()))
	return nil
}

// connectFor opens the gateway, if the client is known. Transactions run on the queue of the first worker
// that runs workflows, and a worker for activities alone only stands in until there is one. The caller
// holds mu.
func (p *Plugin) connectFor(w *pluggedWorker) {
	if p.client == nil || p.queueIsFinal || (w.activitiesOnly && p.gateway.Load() != nil) {
		return
	}
	p.connect(cmp.Or(p.options.TaskQueue, w.taskQueue))
	p.queueIsFinal = p.options.TaskQueue != "" || !w.activitiesOnly
}

// StartWorker is part of the Temporal SDK's plugin interface. It fails if Options is wrong, if the server
// takes no updates, if the namespace's retention is under an hour, or if this release cannot work with the SDK.
func (p *Plugin) StartWorker(
	ctx context.Context, o sdkworker.PluginStartWorkerOptions,
	next func(context.Context, sdkworker.PluginStartWorkerOptions) error,
) error {
	if err := sdkprivate.Check(); err != nil {
		return err
	}
	w, err := p.connectStarting(o)
	if err != nil {
		return err
	}
	g, err := p.connected()
	if err != nil {
		return err
	}
	if err := cmp.Or(g.CheckUpdates(ctx), g.CheckRetention(ctx)); err != nil {
		return fmt.Errorf("btp: %w", err)
	}
	p.mu.Lock()
	if w.stop == nil {
		w.stop = p.register(o.WorkerRegistry, w.activitiesOnly)
	}
	p.mu.Unlock()
	return next(ctx, o)
}

// connectStarting gives a Plugin that was made before its client the client of a worker that is starting.
func (p *Plugin) connectStarting(o sdkworker.PluginStartWorkerOptions) (*pluggedWorker, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.client == nil {
		p.client = sdkprivate.ClientOf(o.WorkerRegistry)
	}
	w := p.workers[o.WorkerInstanceKey]
	switch {
	case w == nil:
		return nil, errors.New("btp: the plugin's StartWorker was called without its ConfigureWorker")
	case p.client == nil:
		return nil, errors.New("btp: the plugin cannot find its worker's client: pass that to worker.New")
	}
	p.connectFor(w)
	return w, nil
}

// StopWorker is part of the Temporal SDK's plugin interface.
func (p *Plugin) StopWorker(
	ctx context.Context, o sdkworker.PluginStopWorkerOptions, next func(context.Context, sdkworker.PluginStopWorkerOptions),
) {
	next(ctx, o)
	p.mu.Lock()
	w := p.workers[o.WorkerInstanceKey]
	delete(p.workers, o.WorkerInstanceKey)
	p.mu.Unlock()
	if w != nil && w.stop != nil {
		w.stop()
	}
}
