package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Run is the workflow run that holds a node's latest state.
type Run struct {
	Node, WorkflowID, RunID, TaskQueue string
	// Running says that the node takes updates.
	Running bool
	// Completed says that the run ended by itself. It was not terminated, and did not fail or time out.
	Completed bool
}

// locate finds a node's own workflow or, once Temporal has deleted that, its keeper.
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

// ReadRun returns the Start that continues the node from a run.
func (g *Gateway) ReadRun(ctx context.Context, at Run) (payload.Start, error) {
	var start payload.Packed[payload.Start]
	err := query(ctx, g, at.WorkflowID, at.RunID, payload.QueryState, &start)
	if is[*serviceerror.WorkflowNotReady](err) && !at.Running && !at.Completed {
		if unstarted, inputErr := g.readInput(ctx, at); !errors.Is(inputErr, errStarted) {
			return unstarted, inputErr
		}
	}
	if err != nil {
		return payload.Start{}, err
	}
	if err := start.Value.Check(); err != nil {
		return payload.Start{}, err
	}
	// Whichever rules the run followed, the node goes on under today's.
	start.Value.Version = payload.Version
	_, err = start.Value.Open(time.Time{}, at.Node)
	return start.Value, err
}

// readInput rebuilds a node whose run was ended before it completed a task, and so answers no query.
// That task may have sent what follows from the start, so the start is taken just as it took it.
func (g *Gateway) readInput(ctx context.Context, at Run) (payload.Start, error) {
	first, err := g.untakenStart(ctx, at)
	if err != nil {
		return payload.Start{}, err
	}
	var input json.RawMessage
	if err := g.options.DataConverter.FromPayloads(first.GetWorkflowExecutionStartedEventAttributes().GetInput(), &input); err != nil {
		return payload.Start{}, fmt.Errorf("the workflow's input needs the DataConverter option: %w", err)
	}
	start, err := payload.ReadStart(input)
	if err != nil {
		return payload.Start{}, err
	}
	if start.Node == nil && start.Home == nil {
		policy, err := g.Policy(ctx)
		if err != nil {
			return payload.Start{}, err
		}
		start.Home = &policy.Home
	}
	started := first.GetEventTime().AsTime()
	node, err := start.Open(started, at.Node)
	if err != nil {
		return payload.Start{}, err
	}
	for _, request := range start.Requests {
		request.Apply(started, node)
	}
	node.SetVersion(protocol.NodeVersion)
	return payload.Start{Version: payload.Version, Node: node, Log: start.Log, HasUnresolvedCopy: start.HasUnresolvedCopy, Trace: start.Trace}, nil
}

// untakenStart returns a run's first event, or errStarted if it has completed a task.
func (g *Gateway) untakenStart(ctx context.Context, at Run) (first *historypb.HistoryEvent, _ error) {
	for events := g.client.GetWorkflowHistory(ctx, at.WorkflowID, at.RunID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		switch {
		case err != nil:
			return nil, fmt.Errorf("reading the transaction's history: %w", err)
		case event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED:
			return nil, errStarted
		case first == nil:
			first = event
		}
	}
	return first, nil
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
