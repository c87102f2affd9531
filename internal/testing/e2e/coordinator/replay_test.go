package coordinator

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// runLog notes every run of the plugin's workflows.
type runLog struct {
	interceptor.WorkerInterceptorBase
	mu   sync.Mutex
	runs []workflow.Execution
}

func (l *runLog) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	l.mu.Lock()
	defer l.mu.Unlock()
	if info := workflow.GetInfo(ctx); strings.HasPrefix(info.WorkflowType.Name, "btp.") && !slices.Contains(l.runs, info.WorkflowExecution) {
		l.runs = append(l.runs, info.WorkflowExecution)
	}
	return next
}

// of returns the runs of the workflows whose IDs start with a prefix.
func (l *runLog) of(prefix string) []workflow.Execution {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(l.runs), func(e workflow.Execution) bool { return !strings.HasPrefix(e.ID, prefix) })
}

// history returns nil for a run that has been deleted.
func (r *rig) history(run workflow.Execution) *historypb.History {
	history, err := histories.Fetch(context.Background(), r.temporal, run)
	if _, deleted := errors.AsType[*serviceerror.NotFound](err); deleted {
		return nil
	}
	kit.Must(r.t, err)
	return history
}

// replayAll replays the rig's runs on a worker with other settings.
func (r *rig) replayAll() {
	replayer, err := sdkworker.NewWorkflowReplayerWithOptions(sdkworker.WorkflowReplayerOptions{
		DataConverter: r.converter, DisableDeadlockDetection: true,
		Plugins: []sdkworker.Plugin{worker.New(nil, worker.Options{AllowPeers: []string{"nobody.example"}})},
	})
	kit.Must(r.t, err)
	for _, run := range r.runs.of("") {
		history := histories.Replayable(r.history(run))
		if len(history.GetEvents()) == 0 {
			continue
		}
		options := sdkworker.ReplayWorkflowHistoryOptions{OriginalExecution: run}
		if err := replayer.ReplayWorkflowHistoryWithOptions(log.NewStructuredLogger(quiet), history, options); err != nil {
			r.t.Errorf("replaying %s: %v", run.ID, err)
		}
	}
}
