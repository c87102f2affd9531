package workflows

import (
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/node"
)

// Registry is the part of a worker, replayer or test environment that takes workflows.
//
// It is not for users: it is exported only for package worker.
type Registry interface {
	RegisterWorkflowWithOptions(workflow any, options workflow.RegisterOptions)
}

// Register adds the coordinator's workflows.
//
// It is not for users: it is exported only for package worker, whose Plugin calls it.
func Register(r Registry, policy payload.Policy) {
	node.Register(r, policy)
	r.RegisterWorkflowWithOptions(runInferior, workflow.RegisterOptions{Name: payload.InferiorWorkflow})
}

// Interceptor keeps the order of a transaction's signals.
//
// It is not for users: it is exported only for package worker, whose Plugin installs it.
func Interceptor() interceptor.WorkerInterceptor { return node.Interceptor() }
