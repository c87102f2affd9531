package rebuild

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
)

// A run that is terminated may hold input that no task has taken: a signal to confirm, or the last vote. Before
// SDK v1.51, a worker takes that input when it answers a query, and may so show a decision. From v1.51 it leaves
// the input out, and a node that went on from that answer would cancel. One task queue can have workers of both
// kinds. So such a run is replayed here, with one more task that takes the input, as the older workers do.

// ErrOtherCommands says that a history holds commands that the node's code alone does not make, as when a
// worker's own interceptor adds some. Only a worker can replay it.
var ErrOtherCommands = errors.New("the history holds commands that are not the node's")

// nondeterminismCode is in the text of the SDK's errors for a replay that differs from its history.
const nondeterminismCode = "TMPRL1100"

// HasUntakenInput tells whether a closed run is one for StateWithUntakenInput. It is not if a signal does not
// decode in this process, since a worker may have its key.
func HasUntakenInput(events []*historypb.HistoryEvent, c converter.DataConverter) (found bool) {
	for _, event := range events[payload.ProgressIn(events).Task:] {
		signal := event.GetWorkflowExecutionSignaledEventAttributes()
		if signal != nil && c.FromPayloads(signal.GetInput(), new(converter.RawValue)) != nil {
			return false
		}
		// All input schedules a task. So may a failed task, and the added one then has nothing to do.
		found = found || signal != nil || event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED
	}
	ending := events[len(events)-1].GetEventType()
	cutShort := ending == enums.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED || ending == enums.EVENT_TYPE_WORKFLOW_EXECUTION_TIMED_OUT
	return found && cutShort
}

// StateWithUntakenInput is State, after one more task that has taken what came after the last. That task sends
// nothing, and runs under the workers' policy.
func StateWithUntakenInput(
	workflowID string, events []*historypb.HistoryEvent, c converter.DataConverter, policy payload.Policy,
) (json.RawMessage, error) {
	if _, err := replay(workflowID, throughLastTask(events), c); differsFromHistory(err) {
		return nil, fmt.Errorf("%w: %w", ErrOtherCommands, err)
	} else if err != nil {
		return nil, err
	}
	extended := withAddedTask(events)
	progress := payload.ProgressIn(extended)
	query, err := replayWith(workflowID, extended, c, addedTask{startedAt: int(progress.Task), policy: policy})
	if err != nil && !differsFromHistory(err) { // history lacks the added task's commands
		return nil, err
	}
	return query(progress)
}

func differsFromHistory(err error) bool {
	return err != nil && strings.Contains(err.Error(), nondeterminismCode)
}

// withAddedTask puts a completed task in the place of the event that closed the run. It has the time of the last
// real task, since the clock does not move for a query either.
func withAddedTask(events []*historypb.HistoryEvent) []*historypb.HistoryEvent {
	at := events[payload.ProgressIn(events).Task-1].GetEventTime()
	scheduled := int64(len(events))
	return append(slices.Clip(events[:len(events)-1]),
		&historypb.HistoryEvent{EventId: scheduled, EventTime: at, EventType: enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED},
		&historypb.HistoryEvent{EventId: scheduled + 1, EventTime: at, EventType: enums.EVENT_TYPE_WORKFLOW_TASK_STARTED},
		&historypb.HistoryEvent{
			EventId: scheduled + 2, EventTime: at, EventType: enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED,
			Attributes: &historypb.HistoryEvent_WorkflowTaskCompletedEventAttributes{
				WorkflowTaskCompletedEventAttributes: &historypb.WorkflowTaskCompletedEventAttributes{
					ScheduledEventId: scheduled, StartedEventId: scheduled + 1,
				},
			},
		})
}

// addedTask describes the task that withAddedTask has added. The zero value stands for none.
type addedTask struct {
	// startedAt is the ID of the event that starts it.
	startedAt int
	policy    payload.Policy
}

// SideEffectWithOptions runs the side effects of an added task, for which history has no value.
func (o *captureOutbound) SideEffectWithOptions(
	ctx workflow.Context, options workflow.SideEffectOptions, f func(workflow.Context) any,
) converter.EncodedValue {
	if startedAt := o.capture.added.startedAt; startedAt == 0 || workflow.GetInfo(ctx).GetCurrentHistoryLength() < startedAt {
		return o.Next.SideEffectWithOptions(ctx, options, f)
	}
	data, err := json.Marshal(f(ctx))
	if err != nil {
		panic(err)
	}
	return unrecordedValue(data)
}

// unrecordedValue is the JSON of a side effect's value.
type unrecordedValue []byte

func (unrecordedValue) HasValue() bool { return true }

func (v unrecordedValue) Get(target any) error { return json.Unmarshal(v, target) }
