package gateway

import (
	"context"
	"errors"
	"fmt"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/internal/payload"
)

// Temporal lets a starter use a workflow ID again, and the ID then names only the later transaction. An
// earlier one that still needs an operator is hidden by it: either its workflow was ended early, or its
// mixed outcome is in btp.Unresolved. Such a transaction has the ID payload.HiddenID, and the first write
// to that ID runs it again under it. From then on it is a node like any other.

// LocateHidden returns the run of a hidden transaction, or ErrNotFound.
func (g *Gateway) LocateHidden(ctx context.Context, id string) (Run, error) {
	workflowID, runID, ok := payload.ParseHiddenID(id)
	if !ok {
		return Run{}, ErrNotFound
	}
	workflowID, err := g.wholeWorkflowID(ctx, workflowID, runID)
	if err != nil {
		return Run{}, err
	}
	for _, holder := range []string{workflowID, payload.UnresolvedID(workflowID)} {
		described, err := g.client.DescribeWorkflowExecution(ctx, holder, runID)
		if is[*serviceerror.NotFound](err) {
			continue
		}
		if err != nil {
			return Run{}, fmt.Errorf("finding the transaction's workflow: %w", err)
		}
		info := described.GetWorkflowExecutionInfo()
		var unfinished bool
		switch info.GetStatus() {
		case enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
			unfinished = info.GetType().GetName() == payload.UnresolvedWorkflow
		case enums.WORKFLOW_EXECUTION_STATUS_COMPLETED, enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
		default:
			// A reset ends a run too, and the transaction goes on in the run that it starts.
			unfinished = info.GetType().GetName() == payload.NodeWorkflow && described.GetWorkflowExtendedInfo().GetResetRunId() == ""
		}
		if !unfinished {
			break
		}
		at := Run{Node: id, WorkflowID: holder, RunID: runID, TaskQueue: info.GetTaskQueue(), Hidden: true}
		return at, g.checkHidden(ctx, workflowID, at)
	}
	return Run{}, ErrNotFound
}

// wholeWorkflowID finds, by its run, a workflow ID that had to be shortened to make a payload.HiddenID.
func (g *Gateway) wholeWorkflowID(ctx context.Context, id, runID string) (string, error) {
	if !payload.IsShortened(id) {
		return id, nil
	}
	listed, err := g.client.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{Query: "RunId = '" + runID + "'"})
	if err != nil {
		return "", fmt.Errorf("finding the transaction's workflow: %w", err)
	}
	if len(listed.GetExecutions()) == 0 {
		return "", ErrNotFound
	}
	return payload.NodeOf(listed.GetExecutions()[0], g.ConverterFor), nil
}

// checkHidden returns ErrNotFound unless the workflow ID now names another transaction than the run's.
func (g *Gateway) checkHidden(ctx context.Context, workflowID string, at Run) error {
	_, err := g.describe(ctx, revivalID(at.RunID), payload.ReviveWorkflow)
	if err == nil {
		return ErrNotFound // it has been continued already
	}
	if !errors.Is(err, ErrNotFound) {
		return err
	}
	latest, err := g.describe(ctx, workflowID, payload.NodeWorkflow)
	if err != nil {
		return err
	}
	if at.WorkflowID == workflowID {
		if latest.RunID == at.RunID {
			return ErrNotFound
		}
		return nil
	}
	latest.Node = workflowID
	current, err := g.ReadRun(ctx, latest)
	if err != nil {
		return err
	}
	copied, err := g.ReadRun(ctx, at)
	if err == nil && copied.Node.ContextID == current.Node.ContextID {
		return ErrNotFound
	}
	return err
}

// releaseHiddenCopy ends the btp.Unresolved of a hidden transaction that has started again, and will make
// a copy under its new ID.
func (g *Gateway) releaseHiddenCopy(ctx context.Context, at Run) error {
	err := g.client.SignalWorkflow(ctx, at.WorkflowID, at.RunID, payload.SignalUnresolved, payload.Pack(payload.Start{}))
	if is[*serviceerror.NotFound](err) {
		return nil // the run was the node's own, and has closed
	}
	return err
}

func revivalID(runID string) string { return payload.ReviveWorkflow + "/" + runID }
