package workflows_test

import (
	"bytes"
	"compress/gzip"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/worker"
)

// A change that fails this test would strand open transactions: put it behind workflow.GetVersion. To
// add histories, run the coordinator's end-to-end tests with -record.
func TestRecordedHistoriesReplay(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(filepath.Join("testdata", "histories", "*.json.gz"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no histories: %v", err)
	}
	replayer, err := sdkworker.NewWorkflowReplayerWithOptions(sdkworker.WorkflowReplayerOptions{
		Plugins: []sdkworker.Plugin{worker.New(nil, worker.Options{})},
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if err := replayFile(replayer, file); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func replayFile(replayer sdkworker.WorkflowReplayer, file string) error {
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	text, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return err
	}
	history, err := sdkclient.HistoryFromJSON(text, sdkclient.HistoryJSONOptions{})
	if err != nil {
		return err
	}
	started := history.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes()
	return replayer.ReplayWorkflowHistoryWithOptions(log.NewStructuredLogger(slog.New(slog.DiscardHandler)), history,
		sdkworker.ReplayWorkflowHistoryOptions{
			OriginalExecution: workflow.Execution{ID: started.GetWorkflowId(), RunID: started.GetOriginalExecutionRunId()},
		})
}
