package workflows_test

import (
	"log/slog"
	"path/filepath"
	"testing"

	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/trips"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// A change that fails this test would strand open transactions, or users' workflows. The files *-user-* and
// *-trip-* hold the workflows of packages orders and trips with their Inferiors and nodes, and the others hold the
// coordinator's workflows alone.
// CONTRIBUTING.md says how to add a release's histories.
func TestRecordedHistoriesReplay(t *testing.T) {
	t.Parallel()
	releases, err := histories.Releases("..")
	kit.Must(t, err)
	replayer, err := sdkworker.NewWorkflowReplayerWithOptions(sdkworker.WorkflowReplayerOptions{
		Plugins: []sdkworker.Plugin{worker.New(nil, worker.Options{})}, DisableDeadlockDetection: true,
	})
	kit.Must(t, err)
	orders.Register(replayer)
	trips.Register(replayer)
	for _, release := range releases {
		files, err := filepath.Glob(filepath.Join("testdata", "histories", release.Name+"-*.json.gz"))
		if err != nil || len(files) == 0 {
			t.Errorf("release %s has no histories: %v", release.Name, err)
		}
		for _, file := range files {
			if err := replayFile(replayer, file); err != nil {
				t.Errorf("%s: %v", file, err)
			}
		}
	}
}

func replayFile(replayer sdkworker.WorkflowReplayer, file string) error {
	history, err := histories.Load(file)
	if err != nil {
		return err
	}
	started := history.GetEvents()[0].GetWorkflowExecutionStartedEventAttributes()
	return replayer.ReplayWorkflowHistoryWithOptions(log.NewStructuredLogger(slog.New(slog.DiscardHandler)), history,
		sdkworker.ReplayWorkflowHistoryOptions{
			OriginalExecution: workflow.Execution{ID: started.GetWorkflowId(), RunID: started.GetOriginalExecutionRunId()},
		})
}
