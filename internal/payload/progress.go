package payload

import (
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
)

// QueryCheckedState takes a Progress. It answers as QueryState does, unless the worker's replay fell short.
const QueryCheckedState = "btp.checkedState"

// Progress is how far a run has got. The SDK does not check the replay behind a query against history,
// so whoever relies on the answer says what history holds.
type Progress struct {
	// Task is the ID of the event that started the last completed workflow task, or 0 if there is none.
	Task int64 `json:"task"`
	// Updates counts those that the run has accepted.
	Updates int `json:"updates"`
}

// ProgressIn returns the Progress that a run's history records.
func ProgressIn(events []*historypb.HistoryEvent) (progress Progress) {
	for _, event := range events {
		if completed := event.GetWorkflowTaskCompletedEventAttributes(); completed != nil {
			progress.Task = completed.GetStartedEventId()
		}
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_EXECUTION_UPDATE_ACCEPTED {
			progress.Updates++
		}
	}
	return progress
}
