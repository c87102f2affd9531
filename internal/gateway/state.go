package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/rebuild"
	"github.com/temporal-btp/btp/internal/steps"
)

// ReadRun returns the Start that continues the node from a run.
//
// A worker answers a query by replaying the run, and the SDK does not compare that replay with history. A
// state that is short of history could lose an Inferior or a decision. So ReadRun reads the history first,
// and the worker answers only if its replay has taken all of that. If the worker cannot, the history is
// replayed here. A run that was ended before it had any state is rebuilt from its input.
func (g *Gateway) ReadRun(ctx context.Context, at Run) (payload.Start, error) {
	start, err := g.readRun(ctx, at)
	if err == nil && at.Hidden {
		start = start.Renamed(at.Node)
	}
	return start, err
}

func (g *Gateway) readRun(ctx context.Context, at Run) (payload.Start, error) {
	events, err := g.readHistory(ctx, at)
	if err != nil {
		return payload.Start{}, err
	}
	start, err := g.readStart(ctx, at, events)
	if err != nil || start.Log.Header != nil {
		return start, err
	}
	// A replay in this process has none of the user's propagators, so it keeps no header.
	header, err := payload.HeaderFrom(host.UsersHeader(events[0].GetWorkflowExecutionStartedEventAttributes().GetHeader()))
	start.Log.KeepHeader(header)
	return start, err
}

func (g *Gateway) readStart(ctx context.Context, at Run, events []*historypb.HistoryEvent) (payload.Start, error) {
	state, err := g.readState(ctx, at, events)
	if errors.Is(err, rebuild.ErrNoState) && !at.Running {
		return g.readInput(ctx, at, events)
	}
	if err != nil {
		return payload.Start{}, err
	}
	return payload.ReadState(state)
}

// readHistory returns at least one event.
func (g *Gateway) readHistory(ctx context.Context, at Run) (events []*historypb.HistoryEvent, _ error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	history := g.client.GetWorkflowHistory(ctx, at.WorkflowID, at.RunID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for history.HasNext() {
		event, err := history.Next()
		if err != nil {
			return nil, fmt.Errorf("reading the transaction's history: %w", err)
		}
		events = append(events, event)
	}
	if len(events) == 0 {
		return nil, errors.New("the transaction's history is empty")
	}
	return events, nil
}

func (g *Gateway) readState(ctx context.Context, at Run, events []*historypb.HistoryEvent) (state json.RawMessage, _ error) {
	progress := payload.ProgressIn(events)
	if progress.Task == 0 && !at.Running {
		return nil, rebuild.ErrNoState
	}
	if !at.Running && !at.Completed && rebuild.HasUntakenInput(events, g.ConverterFor(at.WorkflowID)) {
		policy, err := g.Policy(ctx)
		if err != nil {
			return nil, err
		}
		state, err := rebuild.StateWithUntakenInput(at.WorkflowID, events, g.namespacedConverter(), policy)
		if !errors.Is(err, rebuild.ErrOtherCommands) {
			return state, err
		}
	}
	queryErr := query(ctx, g, at.WorkflowID, at.RunID, payload.QueryCheckedState, &state, progress)
	// Temporal refuses the query if an operator has pinned the run to a version that has no workers left.
	unanswerable := is[*serviceerror.QueryFailed](queryErr) || is[*serviceerror.FailedPrecondition](queryErr)
	if !unanswerable || progress.Task == 0 {
		return state, queryErr
	}
	state, err := rebuild.State(at.WorkflowID, events, g.namespacedConverter())
	if err != nil {
		return nil, fmt.Errorf("%w; nor can its history be replayed here: %w", queryErr, err)
	}
	return state, nil
}

// readInput rebuilds a node from its run's first event. The run's first task may have sent what follows
// from the start, so the start is taken just as that task took it.
func (g *Gateway) readInput(ctx context.Context, at Run, events []*historypb.HistoryEvent) (payload.Start, error) {
	first := events[0]
	var input json.RawMessage
	if err := g.ConverterFor(at.WorkflowID).FromPayloads(first.GetWorkflowExecutionStartedEventAttributes().GetInput(), &input); err != nil {
		return payload.Start{}, fmt.Errorf("decoding the workflow's input: %w", err)
	}
	start, err := payload.ReadStart(input)
	if start.Input != nil && (err != nil || hasEvent(events, enums.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED)) {
		return payload.Start{}, ErrNotFound // its public input was refused, so it never began
	}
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
	if start.Input != nil {
		request, err := begin.Request{Input: *start.Input}.Check()
		if err != nil {
			return payload.Start{}, ErrNotFound
		}
		start = request.StartOfInput(*start.Home, first.GetWorkflowExecutionStartedEventAttributes().GetOriginalExecutionRunId())
	}
	started := first.GetEventTime().AsTime()
	node, err := start.Open(started, at.Node)
	if err != nil {
		return payload.Start{}, err
	}
	for _, request := range start.Requests {
		request.Apply(started, node)
	}
	if start.Node == nil && hasEvent(events, enums.EVENT_TYPE_WORKFLOW_TASK_STARTED) {
		node.Calls(started, protocol.RecordedCall, func(steps.Call) bool { return true }) // these prepares may have left
	}
	node.SetVersion(protocol.NodeVersion)
	return payload.Start{Version: payload.Version, Node: node, Log: start.Log, HasUnresolvedCopy: start.HasUnresolvedCopy, Trace: start.Trace}, nil
}

func hasEvent(events []*historypb.HistoryEvent, kind enums.EventType) bool {
	return slices.ContainsFunc(events, func(event *historypb.HistoryEvent) bool { return event.GetEventType() == kind })
}
