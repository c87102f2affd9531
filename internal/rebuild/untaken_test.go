package rebuild

import (
	"testing"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// terminatedAfter returns the history of an undecided transaction that got some signals, and was then terminated.
func terminatedAfter(t *testing.T, signals ...string) (workflowID string, events []*historypb.HistoryEvent) {
	history, err := histories.Load("../../workflows/testdata/histories/v1-active-1.json.gz")
	kit.Must(t, err)
	events = history.GetEvents()
	add := func(event *historypb.HistoryEvent) {
		event.EventId = int64(len(events) + 1)
		events = append(events, event)
	}
	for at, name := range signals {
		add(&historypb.HistoryEvent{
			EventType: enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED,
			Attributes: &historypb.HistoryEvent_WorkflowExecutionSignaledEventAttributes{
				WorkflowExecutionSignaledEventAttributes: &historypb.WorkflowExecutionSignaledEventAttributes{SignalName: name},
			},
		})
		if at == 0 {
			add(&historypb.HistoryEvent{EventType: enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED})
		}
	}
	add(&historypb.HistoryEvent{EventType: enums.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED})
	return events[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowId(), events
}

func TestSignalsThatATerminatedRunNeverTookCountOnAnySDK(t *testing.T) {
	c := converter.GetDefaultDataConverter()
	_, events := terminatedAfter(t)
	kit.Equal(t, "a run with no signal has untaken input", HasUntakenInput(events, c), false)

	for state, signals := range map[btpxml.State][]string{
		btpxml.StateConfirming: {btp.SignalConfirmTransaction},
		btpxml.StateCancelling: {btp.SignalCancelTransaction, btp.SignalConfirmTransaction},
	} {
		id, events := terminatedAfter(t, signals...)
		kit.Equal(t, "the run has untaken input", HasUntakenInput(events, c), true)
		data, err := StateWithUntakenInput(id, events, c, payload.Policy{})
		kit.Must(t, err)
		start, err := payload.ReadStart(data)
		kit.Must(t, err)
		kit.Equal(t, "state after "+signals[0], start.Node.State(), state)
	}
}
