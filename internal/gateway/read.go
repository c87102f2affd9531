package gateway

import (
	"context"
	"errors"
	"fmt"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/internal/payload"
)

// Run is the workflow run that holds a node's latest state.
type Run struct {
	Node, WorkflowID, RunID, TaskQueue string
	// Running says that the node takes updates.
	Running bool
	// Completed says that the run ended by itself. It was not terminated, and did not fail or time out.
	Completed bool
	// Hidden says that Node is a payload.HiddenID, under which the node has not run yet.
	Hidden bool
}

// locate finds a node's own workflow or, once Temporal has deleted that, its btp.Unresolved.
func (g *Gateway) locate(ctx context.Context, id string) (Run, error) {
	at, err := g.describe(ctx, id, payload.NodeWorkflow)
	if errors.Is(err, ErrNotFound) {
		if at, err = g.describe(ctx, payload.UnresolvedID(id), payload.UnresolvedWorkflow); err == nil && at.Completed {
			// It was released, so its copy is out of date. The node may have run again to do that.
			at, err = g.describe(ctx, id, payload.NodeWorkflow)
		} else {
			at.Running, at.Completed = false, true
		}
	}
	if errors.Is(err, ErrNotFound) {
		return g.LocateHidden(ctx, id)
	}
	at.Node = id
	return at, err
}

func (g *Gateway) describe(ctx context.Context, workflowID, workflowType string) (Run, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	described, err := g.client.DescribeWorkflowExecution(ctx, workflowID, "")
	info := described.GetWorkflowExecutionInfo()
	switch {
	// A missing namespace is another type of error.
	case is[*serviceerror.NotFound](err), err == nil && info.GetType().GetName() != workflowType:
		return Run{}, ErrNotFound
	case err != nil:
		return Run{}, fmt.Errorf("finding the transaction's workflow: %w", err)
	}
	status := info.GetStatus()
	return Run{
		WorkflowID: workflowID, RunID: info.GetExecution().GetRunId(), TaskQueue: info.GetTaskQueue(),
		Running: status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING || status == enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW ||
			status == enums.WORKFLOW_EXECUTION_STATUS_PAUSED,
		Completed: status == enums.WORKFLOW_EXECUTION_STATUS_COMPLETED,
	}, nil
}

func query[T any](ctx context.Context, g *Gateway, workflowID, runID, name string, result *T, args ...any) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		value, err := g.client.QueryWorkflow(ctx, workflowID, runID, name, args...)
		if err == nil {
			err = value.Get(result)
		}
		if err == nil {
			return nil
		}
		if !is[*serviceerror.ResourceExhausted](err) || pause(ctx, wait) != nil {
			return fmt.Errorf("reading the transaction's workflow: %w", err)
		}
	}
}
