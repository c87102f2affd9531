// Package rebuild gets a node's state by replaying its history in this process.
//
// It is for a run that no worker can answer for: one that failed in its last task, or one whose workers
// are of the first release. It is also for a run whose workers might not all give the same answer: see
// StateWithUntakenInput. Unlike the replay behind a query, this one is compared with history command by command.
package rebuild

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows"
)

// ErrNoState says that the run never got as far as having a node. Its input is all there is.
var ErrNoState = errors.New("the run has no state")

// State returns the payload.Start, Packed, that continues a run from its last completed task.
func State(workflowID string, events []*historypb.HistoryEvent, c converter.DataConverter) (json.RawMessage, error) {
	tasks := throughLastTask(events)
	if events[len(events)-1].GetEventType() == enums.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED {
		return stateOfFailed(workflowID, tasks, c)
	}
	query, err := replay(workflowID, tasks, c)
	if err != nil {
		return nil, err
	}
	return query(payload.ProgressIn(tasks))
}

// stateOfFailed is State for a run whose last task failed it.
//
// That task holds only some of the commands that it should, or none, so no replay matches it. But it may
// have answered updates, and those answers must stand. So the tasks before it are replayed strictly, and
// then the last one as far as it goes, which is at least as far as it went.
func stateOfFailed(workflowID string, tasks []*historypb.HistoryEvent, c converter.DataConverter) (json.RawMessage, error) {
	progress := payload.ProgressIn(tasks)
	earlier := throughLastTask(tasks[:progress.Task])
	if len(earlier) > 0 {
		if _, err := replay(workflowID, earlier, c); err != nil {
			return nil, err
		}
	}
	query, replayErr := replay(workflowID, tasks, c)
	state, err := query(progress)
	if errors.Is(err, ErrNoState) && (len(earlier) > 0 || progress.Updates > 0) {
		return nil, fmt.Errorf("the replay stopped before the run's state was made: %w", replayErr)
	}
	return state, err
}

// throughLastTask returns the events up to the commands of the last completed task. It leaves out what
// came later and no task has taken.
func throughLastTask(events []*historypb.HistoryEvent) []*historypb.HistoryEvent {
	// An event's ID is one more than its position, and a task's completion follows its start.
	completed := int(payload.ProgressIn(events).Task)
	if completed == 0 {
		return nil
	}
	if later := slices.IndexFunc(events[completed:], endsCommands); later >= 0 {
		return events[:completed+later]
	}
	return events
}

func endsCommands(event *historypb.HistoryEvent) bool {
	return slices.Contains([]enums.EventType{
		enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED, enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED,
		enums.EVENT_TYPE_WORKFLOW_EXECUTION_FAILED, enums.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED,
		enums.EVENT_TYPE_WORKFLOW_EXECUTION_TIMED_OUT,
	}, event.GetEventType())
}

// stateQuery is the type of the handler of payload.QueryCheckedState.
type stateQuery = func(payload.Progress) (json.RawMessage, error)

// replay returns the run's stateQuery, even with an error.
func replay(workflowID string, events []*historypb.HistoryEvent, c converter.DataConverter) (stateQuery, error) {
	return replayWith(workflowID, events, c, addedTask{})
}

func replayWith(workflowID string, events []*historypb.HistoryEvent, c converter.DataConverter, added addedTask) (stateQuery, error) {
	capture := &queryCapture{added: added, query: func(payload.Progress) (json.RawMessage, error) { return nil, ErrNoState }}
	replayer, err := worker.NewWorkflowReplayerWithOptions(worker.WorkflowReplayerOptions{
		DataConverter: c, Interceptors: []interceptor.WorkerInterceptor{workflows.Interceptor(), capture},
	})
	if err != nil {
		return capture.query, err
	}
	// Only an added task uses the policy. The others read the worker's settings from history.
	workflows.Register(replayer, added.policy)
	err = replayer.ReplayWorkflowHistoryWithOptions(log.NewStructuredLogger(slog.New(slog.DiscardHandler)),
		&historypb.History{Events: events}, worker.ReplayWorkflowHistoryOptions{OriginalExecution: workflow.Execution{ID: workflowID}})
	return capture.query, err
}

// queryCapture keeps the run's stateQuery, since a replayer takes no queries.
type queryCapture struct {
	interceptor.WorkerInterceptorBase
	query stateQuery
	added addedTask
}

func (c *queryCapture) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &captureInbound{WorkflowInboundInterceptorBase: interceptor.WorkflowInboundInterceptorBase{Next: next}, capture: c}
}

type captureInbound struct {
	interceptor.WorkflowInboundInterceptorBase
	capture *queryCapture
}

func (i *captureInbound) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return i.Next.Init(&captureOutbound{WorkflowOutboundInterceptorBase: interceptor.WorkflowOutboundInterceptorBase{Next: next}, capture: i.capture})
}

type captureOutbound struct {
	interceptor.WorkflowOutboundInterceptorBase
	capture *queryCapture
}

func (o *captureOutbound) SetQueryHandler(ctx workflow.Context, name string, handler any) error {
	if query, ok := handler.(stateQuery); ok && name == payload.QueryCheckedState {
		o.capture.query = query
	}
	return o.Next.SetQueryHandler(ctx, name, handler)
}
