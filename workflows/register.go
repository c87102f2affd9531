package workflows

import (
	"reflect"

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
	r = ownWorkflows{r}
	node.Register(r, policy)
	r.RegisterWorkflowWithOptions(runInferior, workflow.RegisterOptions{Name: payload.InferiorWorkflow})
}

// ownWorkflows registers the coordinator's workflows so that they fit into any user's worker.
type ownWorkflows struct{ Registry }

func (r ownWorkflows) RegisterWorkflowWithOptions(run any, options workflow.RegisterOptions) {
	// Under Worker Versioning a pinned workflow keeps its version alive while it is open, and answers no
	// query once that version is gone. Ours replay on every later release, so they can follow the current one.
	options.VersioningBehavior = workflow.VersioningBehaviorAutoUpgrade
	// The SDK makes a function's Go name an alias of its registered name, which would take over a user's
	// workflow of that name. A function that is made at run time has no name of its own.
	function := reflect.ValueOf(run)
	r.Registry.RegisterWorkflowWithOptions(reflect.MakeFunc(function.Type(), function.Call).Interface(), options)
}

// Interceptor keeps the order of a transaction's signals, and its codec's errors from harming it. It also
// follows what users' workflows do in transactions, and takes their values through their data converter.
//
// It is not for users: it is exported only for package worker, whose Plugin installs it.
func Interceptor() interceptor.WorkerInterceptor {
	hasInterceptor.Store(true)
	return stateInterceptor{convertingInterceptor{node.Interceptor()}}
}
