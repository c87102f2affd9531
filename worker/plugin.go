package worker

import (
	"context"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/workflows"
)

// Registry is the part of a worker or test environment that takes workflows and activities.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
	RegisterActivityWithOptions(activity any, options activity.RegisterOptions)
}

// Register is for where plugins cannot be used. It needs Options.TaskQueue, and Interceptor among the
// worker's interceptors. Call stop once the worker has stopped. It panics if this release cannot work with the SDK.
//
// Deprecated: Put the Plugin among the worker's Plugins. In a test environment, use btptest.New.
func (p *Plugin) Register(r Registry) (stop func()) {
	if err := sdkprivate.Check(); err != nil {
		panic(err)
	}
	return p.register(r, sdkprivate.TakesNoWorkflows(r))
}

func (p *Plugin) register(r Registry, activitiesOnly bool) (stop func()) {
	stopWatching := func() {}
	stopNotifying := func() {}
	if !activitiesOnly {
		workflows.Register(r, p.policy)
		stopWatching = p.watchStore(r)
		stopNotifying = p.watchForAttention(r)
	}
	courier := activities.NewCourier(activities.Options{
		Carriers: p.outbound.carriers, HTTP: p.outbound.http, TaskWasLost: activities.TaskWasLost(p.client),
		Catalogue: p.catalogue, Late: p.report, Tracer: p.tracer,
	})
	h := p.host()
	h.Send = courier.Send
	h.Services = func() (host.Services, error) { return p.connected() }
	h.Register(r)
	return func() {
		stopWatching()
		stopNotifying()
		courier.Close()
		p.outbound.http.Close()
	}
}

// Interceptor has a transaction take its signals in the order sent, keeps a codec's errors from harming
// it, and hands CONTEXT from workflows to what they start. It is needed only with Register.
//
// Deprecated: Put the Plugin among the worker's Plugins, and it adds the interceptor itself.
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
