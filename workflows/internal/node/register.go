package node

import (
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// Registry is the part of a worker, replayer or test environment that takes workflows.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
}

// Register adds the workflows that run, hold and revive nodes.
func Register(r Registry, policy payload.Policy) {
	h := workerConfig{policy}
	r.RegisterWorkflowWithOptions(h.runNode, workflow.RegisterOptions{Name: payload.NodeWorkflow})
	r.RegisterWorkflowWithOptions(h.runSettings, workflow.RegisterOptions{Name: payload.SettingsWorkflow})
	r.RegisterWorkflowWithOptions(h.runNotify, workflow.RegisterOptions{Name: payload.NotifyWorkflow})
	r.RegisterWorkflowWithOptions(h.runOutcomeNotice, workflow.RegisterOptions{Name: payload.OutcomeWorkflow})
	r.RegisterWorkflowWithOptions(runSalt, workflow.RegisterOptions{Name: payload.SaltWorkflow})
	r.RegisterWorkflowWithOptions(runAlarm, workflow.RegisterOptions{Name: payload.AlarmWorkflow})
	r.RegisterWorkflowWithOptions(runUnresolved, workflow.RegisterOptions{Name: payload.UnresolvedWorkflow})
	r.RegisterWorkflowWithOptions(runRevival, workflow.RegisterOptions{Name: payload.ReviveWorkflow})
}

// workerConfig is the worker's configuration. Workers differ and change, so workflows read it only through
// durable.Recorded.
type workerConfig struct{ policy payload.Policy }

func (h workerConfig) runSettings(ctx workflow.Context) (payload.Settings, error) {
	return durable.Recorded(ctx, "Read the worker's settings", func() payload.Settings { return h.policy.Settings }), nil
}

// runSalt stays open, even if cancelled, so that retention never takes the salt.
func runSalt(ctx workflow.Context, salt string) error {
	if err := workflow.SetQueryHandler(ctx, payload.QueryState, func() (string, error) { return salt, nil }); err != nil {
		return err
	}
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	return workflow.Await(ctx, func() bool { return false })
}
