package node

import (
	"encoding/json"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
)

// runKeeper holds a node whose outcome is mixed. The node's own workflow has closed, so that callers
// get its result, and Temporal will delete it. This one stays open until an operator resolves it.
func runKeeper(ctx workflow.Context, input json.RawMessage) (err error) {
	unhurried(ctx, func() { err = keep(ctx, readable(input)) })
	return err
}

func keep(ctx workflow.Context, start payload.Start) error {
	// Cancelling the keeper resolves nothing.
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	copied := held{node: start.Node, log: start.Log, kept: true, trace: start.Trace}
	if err := copied.serveQueries(ctx); err != nil {
		return err
	}
	if err := workflow.UpsertMemo(ctx, payload.SummaryOf(start.Node).Memo()); err != nil {
		return err
	}
	var copies []json.RawMessage
	for len(copies) == 0 {
		if err := workflow.Await(ctx, func() bool { return workflow.GetSignalChannel(ctx, payload.SignalUnresolved).Len() > 0 }); err != nil {
			return err
		}
		copies = drainSignals[json.RawMessage](ctx, payload.SignalUnresolved)
	}
	latest := copies[len(copies)-1]
	if readable(latest).Node == nil {
		return nil
	}
	return workflow.NewContinueAsNewError(ctx, payload.UnresolvedWorkflow, latest)
}

// readable decodes a payload.Start, or fails the task and so leaves it to a worker that can.
func readable(input json.RawMessage) payload.Start {
	start, err := payload.ReadStart(input)
	if err != nil {
		panic(err)
	}
	return start
}

func (r *run) keeperIsBehind() bool {
	return (r.kept || r.node.Unresolved()) && r.keptAt != r.node.Revision
}

// updateKeeper gives the keeper the finished node, or releases it.
func (r *run) updateKeeper() {
	id, needed := payload.UnresolvedID(r.node.ID), r.node.Unresolved()
	var latest payload.Start
	if needed {
		latest = r.carry()
	}
	// The signal fails if there is no keeper, and the start if there is one.
	signalled := r.kept && workflow.SignalExternalWorkflow(r.ctx, id, "", payload.SignalUnresolved, payload.Pack(latest)).Get(r.ctx, nil) == nil
	r.kept = needed
	if signalled || !needed || startDetached(r.ctx, id, payload.UnresolvedWorkflow, payload.Pack(latest)) == nil {
		r.keptAt = r.node.Revision
	} else {
		_ = workflow.Sleep(r.ctx, sendTimeout)
	}
}

// runRevival starts a closed node again. Its ID names the closed run, so of all callers who found that
// run, only one can continue from it.
func runRevival(ctx workflow.Context, revival payload.Revival) error {
	return startDetached(ctx, revival.ID, payload.NodeWorkflow, revival.Start)
}

func startDetached(ctx workflow.Context, id, name string, start json.Marshaler) error {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            id,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
	})
	return workflow.ExecuteChildWorkflow(ctx, name, start).GetChildWorkflowExecution().Get(ctx, nil)
}
