package worker

import (
	"context"
	"errors"
	"strings"

	"go.temporal.io/sdk/interceptor"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/workflows"
)

// ConfigureWorkflowReplayer is part of the Temporal SDK's plugin interface.
func (p *Plugin) ConfigureWorkflowReplayer(_ context.Context, o sdkworker.PluginConfigureWorkflowReplayerOptions) error {
	options := o.WorkflowReplayerOptions
	options.Interceptors = append(options.Interceptors, p.host().Interceptor(workflows.Interceptor()), &replayInterceptor{})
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

// replayInterceptor lets ReplayWorkflowExecution replay the plugin's local activities. There the SDK fails one that
// is called by a name which is not registered, and a replayer registers none. It does take a function, so
// the call is made again with one, and then given back the name that history has for it.
type replayInterceptor struct {
	interceptor.WorkerInterceptorBase
}

func (*replayInterceptor) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &replayInbound{interceptor.WorkflowInboundInterceptorBase{Next: next}}
}

type replayInbound struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (i *replayInbound) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return i.Next.Init(&replayOutbound{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

type replayOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
}

type recordedNameKey struct{}

func (o *replayOutbound) ExecuteLocalActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	if recordedName, again := ctx.Value(recordedNameKey{}).(string); again {
		return o.Next.ExecuteLocalActivity(ctx, recordedName, args...)
	}
	if strings.HasPrefix(name, "btp.") {
		return workflow.ExecuteLocalActivity(workflow.WithValue(ctx, recordedNameKey{}, name), recordedActivity, args...)
	}
	return o.Next.ExecuteLocalActivity(ctx, name, args...)
}

// recordedActivity stands for any of the plugin's, which all take one argument.
func recordedActivity(context.Context, any) error {
	return errors.New("btp: a replay takes an activity's result from history")
}
