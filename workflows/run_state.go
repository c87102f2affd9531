package workflows

import (
	"cmp"
	"fmt"
	"slices"

	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// maxPendingChildren is just under the 2,000 past which a Temporal server fails every workflow task that
// starts another. The rest is left for the workflow's own.
const maxPendingChildren = 1990

// runState is what this package remembers of one run of a user's workflow. It adds nothing to history:
// a replay makes the same calls, and so builds it again.
type runState struct {
	// calls counts the calls of each kind so far.
	calls map[string]int
	// children holds the child workflows that may be pending, the application's own among them.
	children []workflow.Future
	// transactions is keyed by workflow ID.
	transactions map[string]*transactionUse
	// lastBeginWasUnnamed says that the latest call of Begin chose no workflow ID.
	lastBeginWasUnnamed bool
}

// transactionUse is what one run has done in one transaction. Moments are history lengths.
type transactionUse struct {
	beganHere bool
	beganAt   int
	// begin is what Begin recorded, if this run called it.
	begin callRecord
	// startedAt is when Begin heard that the node had started.
	startedAt int
	// asked says that the run has made a request.
	asked bool
	// spareTimer is a replyTimer's, between two requests.
	spareTimer *durable.Timer
	// lastAddedAt is when the run last added an Inferior, or gave out the CONTEXT so that others could.
	lastAddedAt int
	// added holds the identifiers of the Inferiors that the run added itself.
	added map[string]bool
	// enlisted holds the workflows of those that Enlist made of activities.
	enlisted []workflow.Future
	heard    heard
}

type runStateKey struct{}

func newRunState() *runState {
	return &runState{calls: map[string]int{}, transactions: map[string]*transactionUse{}}
}

// stateOf returns an empty state on a worker without the plugin, where Begin and Enlist fail anyway.
func stateOf(ctx workflow.Context) *runState {
	if state, ok := ctx.Value(runStateKey{}).(*runState); ok {
		return state
	}
	return newRunState()
}

func useOf(ctx workflow.Context, superiorID string) *transactionUse {
	state := stateOf(ctx)
	id := identifier.WorkflowOf(superiorID)
	if state.transactions[id] == nil {
		state.transactions[id] = &transactionUse{added: map[string]bool{}}
	}
	return state.transactions[id]
}

// noteAdding records that the run has added the given Inferiors, or has let others add some.
func noteAdding(ctx workflow.Context, superiorID string, inferiorIDs ...string) {
	use := useOf(ctx, superiorID)
	use.lastAddedAt = workflow.GetInfo(ctx).GetCurrentHistoryLength()
	for _, id := range inferiorIDs {
		use.added[id] = true
	}
}

// nameNextCall counts a call of some kind, and returns its name.
func nameNextCall(ctx workflow.Context, kind string) string {
	name := peekNextCall(ctx, kind)
	stateOf(ctx).calls[kind]++
	return name
}

// peekNextCall returns a name that no other call in any workflow has, except the same call made again
// after a reset: the run's original ID, unlike a side effect, survives that.
func peekNextCall(ctx workflow.Context, kind string) string {
	info := workflow.GetInfo(ctx)
	runID := cmp.Or(info.OriginalRunID, info.WorkflowExecution.RunID)
	return fmt.Sprintf("%q %q %q %d", info.WorkflowExecution.ID, runID, kind, stateOf(ctx).calls[kind])
}

// checkChildLimit refuses one more child workflow if Temporal soon would.
func checkChildLimit(ctx workflow.Context) error {
	state := stateOf(ctx)
	state.forgetClosedChildren()
	if len(state.children) < maxPendingChildren {
		return nil
	}
	return refused(btpxml.FaultGeneral, fmt.Sprintf(
		"the workflow has reached the limit of %d pending child workflows: use ActivitySteps, which need none", maxPendingChildren))
}

func (s *runState) forgetClosedChildren() {
	if len(s.children) >= maxPendingChildren {
		s.children = slices.DeleteFunc(s.children, workflow.Future.IsReady)
	}
}

// stateInterceptor does all that its inner interceptor does, and gives each workflow a runState.
type stateInterceptor struct{ interceptor.WorkerInterceptor }

func (i stateInterceptor) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	next = i.WorkerInterceptor.InterceptWorkflow(ctx, next)
	return &stateInbound{WorkflowInboundInterceptorBase: interceptor.WorkflowInboundInterceptorBase{Next: next}, state: newRunState()}
}

type stateInbound struct {
	interceptor.WorkflowInboundInterceptorBase
	state *runState
}

func (i *stateInbound) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return i.Next.Init(&stateOutbound{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

func (i *stateInbound) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	return i.Next.ExecuteWorkflow(workflow.WithValue(ctx, runStateKey{}, i.state), in)
}

func (i *stateInbound) ExecuteUpdate(ctx workflow.Context, in *interceptor.UpdateInput) (any, error) {
	return i.Next.ExecuteUpdate(workflow.WithValue(ctx, runStateKey{}, i.state), in)
}

type stateOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func noteInheritedContext(ctx workflow.Context) {
	if binding, ok := host.Bound(ctx); ok {
		noteAdding(ctx, binding.Context.SuperiorID)
	}
}

func (o *stateOutbound) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	noteInheritedContext(ctx)
	return o.Next.ExecuteActivity(ctx, name, args...)
}

func (o *stateOutbound) ExecuteLocalActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	noteInheritedContext(ctx)
	return o.Next.ExecuteLocalActivity(ctx, name, args...)
}

func (o *stateOutbound) ExecuteChildWorkflow(ctx workflow.Context, name string, args ...any) workflow.ChildWorkflowFuture {
	noteInheritedContext(ctx)
	child := o.Next.ExecuteChildWorkflow(ctx, name, args...)
	state := stateOf(ctx)
	state.forgetClosedChildren()
	state.children = append(state.children, child)
	return child
}
