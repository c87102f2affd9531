package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/wire"
)

// Registry is the part of a worker, replayer or test environment that takes workflows.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
}

// Register is for package worker, whose Plugin and Register applications use instead.
func Register(r Registry, policy wire.Policy) {
	h := home{policy}
	r.RegisterWorkflowWithOptions(h.runNode, workflow.RegisterOptions{Name: wire.NodeWorkflow})
	r.RegisterWorkflowWithOptions(h.runSettings, workflow.RegisterOptions{Name: wire.SettingsWorkflow})
	r.RegisterWorkflowWithOptions(runSalt, workflow.RegisterOptions{Name: wire.SaltWorkflow})
	r.RegisterWorkflowWithOptions(runKeeper, workflow.RegisterOptions{Name: wire.KeeperWorkflow})
	r.RegisterWorkflowWithOptions(runRevival, workflow.RegisterOptions{Name: wire.ReviveWorkflow})
	r.RegisterWorkflowWithOptions(runInferior, workflow.RegisterOptions{Name: wire.InferiorWorkflow})
}

// home is the worker's configuration. Workers differ and change, so workflows read it only through
// recorded.
type home struct{ policy wire.Policy }

func (h home) runSettings(ctx workflow.Context) (wire.Settings, error) {
	return recorded(ctx, func() wire.Settings { return h.policy.Settings }), nil
}

// runSalt stays open, even if cancelled, so that retention never takes the salt.
func runSalt(ctx workflow.Context, salt string) error {
	if err := workflow.SetQueryHandler(ctx, wire.QueryState, func() (string, error) { return salt, nil }); err != nil {
		return err
	}
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	return workflow.Await(ctx, func() bool { return false })
}

// recorded returns what read returned when this point was first reached.
func recorded[T any](ctx workflow.Context, read func() T) (value T) {
	if err := workflow.SideEffect(ctx, func(workflow.Context) any { return read() }).Get(&value); err != nil {
		panic(err)
	}
	return value
}
