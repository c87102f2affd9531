package worker

import (
	"context"
	"fmt"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows"
)

// Registry is the part of a worker or test environment that takes workflows and activities.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
	RegisterActivityWithOptions(activity any, options activity.RegisterOptions)
}

// Register is for where plugins cannot be used. It needs Options.TaskQueue, and Interceptor among the
// worker's interceptors. Call stop once the worker has stopped.
func (p *Plugin) Register(r Registry) (stop func()) {
	workflows.Register(r, p.policy)
	courier := activities.NewCourier(activities.Options{
		Carriers: p.outbound.carriers, HTTP: p.outbound.http, TaskWasLost: activities.TaskWasLost(p.client),
		Late: p.report, Tracer: p.tracer,
	})
	h := p.host()
	h.Send = courier.Send
	h.Register(r)
	stopWatching := p.watchStore(r)
	return func() {
		stopWatching()
		courier.Close()
		p.outbound.http.Close()
	}
}

// Interceptor has a transaction take its signals in the order sent, and hands CONTEXT from workflows to
// what they start. It is needed only with Register.
func (p *Plugin) Interceptor() interceptor.WorkerInterceptor {
	return p.host().Interceptor(workflows.Interceptor())
}

func (p *Plugin) host() *host.Host {
	return &host.Host{Settings: host.Settings{Settings: p.policy.Settings, TaskQueue: p.options.TaskQueue, Issue: p.issue}, Ask: p.ask, Take: p.take}
}

func (p *Plugin) ask(ctx context.Context, q payload.Question) (btpxml.Message, error) {
	g, err := p.connected()
	if err != nil {
		return btpxml.Message{}, err
	}
	return g.Ask(ctx, q)
}

func (p *Plugin) take(ctx context.Context, replies ...btpxml.Message) ([]btpxml.Message, error) {
	g, err := p.connected()
	if err != nil {
		return nil, err
	}
	return g.Exchange(ctx, gateway.Outside, replies...)
}

func (p *Plugin) report(ctx context.Context, node string, report activities.Report) error {
	g, err := p.connected()
	if err != nil {
		return err
	}
	return g.Report(ctx, node, report)
}

// Name is part of the Temporal SDK's plugin interface.
func (*Plugin) Name() string { return "temporal-btp" }

// ConfigureWorker is part of the Temporal SDK's plugin interface.
func (p *Plugin) ConfigureWorker(_ context.Context, o sdkworker.PluginConfigureWorkerOptions) error {
	p.connect(o.TaskQueue)
	o.WorkerOptions.Interceptors = append(o.WorkerOptions.Interceptors, p.Interceptor())
	return nil
}

// StartWorker is part of the Temporal SDK's plugin interface. It fails if Options is wrong, or if the
// namespace's retention is under an hour.
func (p *Plugin) StartWorker(
	ctx context.Context, o sdkworker.PluginStartWorkerOptions,
	next func(context.Context, sdkworker.PluginStartWorkerOptions) error,
) error {
	if p.invalid != nil {
		return fmt.Errorf("btp: %w", p.invalid)
	}
	if err := p.checkRetention(ctx); err != nil {
		return err
	}
	p.mu.Lock()
	if p.stops[o.WorkerInstanceKey] == nil {
		p.stops[o.WorkerInstanceKey] = p.Register(o.WorkerRegistry)
	}
	p.mu.Unlock()
	return next(ctx, o)
}

// StopWorker is part of the Temporal SDK's plugin interface.
func (p *Plugin) StopWorker(
	ctx context.Context, o sdkworker.PluginStopWorkerOptions, next func(context.Context, sdkworker.PluginStopWorkerOptions),
) {
	next(ctx, o)
	p.mu.Lock()
	stop := p.stops[o.WorkerInstanceKey]
	delete(p.stops, o.WorkerInstanceKey)
	p.mu.Unlock()
	if stop != nil {
		stop()
	}
}

// ConfigureWorkflowReplayer is part of the Temporal SDK's plugin interface.
func (p *Plugin) ConfigureWorkflowReplayer(_ context.Context, o sdkworker.PluginConfigureWorkflowReplayerOptions) error {
	o.WorkflowReplayerOptions.Interceptors = append(o.WorkflowReplayerOptions.Interceptors, p.Interceptor())
	return nil
}

// ReplayWorkflow is part of the Temporal SDK's plugin interface.
func (p *Plugin) ReplayWorkflow(
	ctx context.Context, o sdkworker.PluginReplayWorkflowOptions,
	next func(context.Context, sdkworker.PluginReplayWorkflowOptions) error,
) error {
	p.mu.Lock()
	if !p.replayers[o.WorkflowReplayerInstanceKey] {
		p.replayers[o.WorkflowReplayerInstanceKey] = true
		workflows.Register(o.WorkflowReplayRegistry, p.policy)
	}
	p.mu.Unlock()
	return next(ctx, o)
}
