// Package histories reads workflow histories from Temporal, and keeps them in files for replay.
package histories

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"os"

	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/temporalproto"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/workflow"
)

// Fetch returns the events that a run has so far.
func Fetch(ctx context.Context, c sdkclient.Client, run workflow.Execution) (*historypb.History, error) {
	history := &historypb.History{}
	events := c.GetWorkflowHistory(ctx, run.ID, run.RunID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			return nil, err
		}
		history.Events = append(history.Events, event)
	}
	return history, nil
}

// Replayable cuts a history off before any task that has not completed, whose commands it lacks.
func Replayable(history *historypb.History) *historypb.History {
	events := history.GetEvents()
	end := 0
	for at, event := range events {
		switch event.GetEventType() {
		case enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED:
			end = len(events)
		case enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED, enums.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED:
			end = min(end, at)
		default:
		}
	}
	return &historypb.History{Events: events[:end]}
}

// Save writes a history as compressed JSON, without the name of this machine. It refuses to replace a
// file, since a history that has been released must never be recorded again.
func Save(path string, history *historypb.History) error {
	for _, event := range history.GetEvents() {
		if task := event.GetWorkflowTaskScheduledEventAttributes(); task.GetTaskQueue().GetKind() == enums.TASK_QUEUE_KIND_STICKY {
			task.TaskQueue = &taskqueuepb.TaskQueue{Name: "sticky", Kind: enums.TASK_QUEUE_KIND_STICKY}
		}
	}
	text, err := temporalproto.CustomJSONMarshalOptions{Indent: " "}.Marshal(history)
	if err != nil {
		return err
	}
	host, err := os.Hostname()
	if err != nil {
		return err
	}
	// The SDK's default identity is PID@HOST@.
	text = bytes.ReplaceAll(text, []byte("@"+host+"@"), []byte("@host@"))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	writer := gzip.NewWriter(file)
	_, err = writer.Write(text)
	return errors.Join(err, writer.Close(), file.Close())
}

// Load reads what Save wrote.
func Load(path string) (*historypb.History, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return sdkclient.HistoryFromJSON(text, sdkclient.HistoryJSONOptions{})
}
