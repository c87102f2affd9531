package workflows

import (
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/wire"
)

// runKeeper holds a node whose outcome is mixed. The node's own workflow has closed, so that callers
// get its result, and Temporal will delete it. This one stays open until an operator resolves it.
func runKeeper(ctx workflow.Context, input wire.Packed[wire.Start]) error {
	start := input.Value
	node, err := start.Open(workflow.Now(ctx), "")
	if err != nil {
		panic(err)
	}
	copied := held{node: node, log: start.Log, kept: true, trace: start.Trace}
	if err := copied.serveQueries(ctx); err != nil {
		return err
	}
	if err := workflow.UpsertMemo(ctx, memo(wire.SummaryOf(node))); err != nil {
		return err
	}
	updates := workflow.GetSignalChannel(ctx, wire.SignalKeep)
	var latest wire.Packed[wire.Start]
	updates.Receive(ctx, &latest)
	for updates.Len() > 0 {
		latest = wire.Packed[wire.Start]{}
		updates.ReceiveAsync(&latest)
	}
	if latest.Value.Node == nil {
		return nil
	}
	return workflow.NewContinueAsNewError(ctx, wire.KeeperWorkflow, latest)
}

func (r *run) keeperIsBehind() bool {
	return (r.kept || r.node.Unresolved()) && r.keptAt != r.node.Revision
}

// updateKeeper gives the keeper the finished node, or releases it.
func (r *run) updateKeeper() {
	id, needed := wire.KeeperID(r.node.ID), r.node.Unresolved()
	var latest wire.Start
	if needed {
		latest = r.carry()
	}
	// The signal fails if there is no keeper, and the start if there is one.
	signalled := r.kept && workflow.SignalExternalWorkflow(r.ctx, id, "", wire.SignalKeep, wire.Pack(latest)).Get(r.ctx, nil) == nil
	r.kept = needed
	if signalled || !needed || startDetached(r.ctx, id, wire.KeeperWorkflow, latest) == nil {
		r.keptAt = r.node.Revision
	} else {
		_ = workflow.Sleep(r.ctx, sendTimeout)
	}
}

// runRevival starts a closed node again. Its ID names the closed run, so of all callers who found that
// run, only one can continue from it.
func runRevival(ctx workflow.Context, input wire.Packed[wire.Revival]) error {
	return startDetached(ctx, input.Value.ID, wire.NodeWorkflow, input.Value.Start)
}

func startDetached(ctx workflow.Context, id, name string, start wire.Start) error {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            id,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
	})
	return workflow.ExecuteChildWorkflow(ctx, name, wire.Pack(start)).GetChildWorkflowExecution().Get(ctx, nil)
}
