package listing

import (
	"context"
	"fmt"
	"time"

	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

// maxCountedRuns bounds the memos that Counts reads: twenty requests to a cluster.
const maxCountedRuns = 20_000

// Counts says how much is unfinished. It is read from memos, so a passing state does not count.
type Counts struct {
	// Open counts the nodes whose workflow is running.
	Open int `json:"open"`
	// InDoubt counts the open nodes where somebody is waiting for an outcome: those that are prepared,
	// and those whose decision has yet to be acknowledged.
	InDoubt int `json:"inDoubt"`
	// Attention counts the nodes that an operator should look at.
	Attention int `json:"attention"`
	// AtLeast says that some could not be read, or there were too many, so InDoubt and Attention may be higher.
	AtLeast bool `json:"atLeast,omitempty"`
}

// Counts reads the memo of every open node, so callers that poll should share one answer.
func (l *Lister) Counts(ctx context.Context) (Counts, error) {
	var counts Counts
	troubled := map[string]bool{}
	err := l.countRunning(ctx, &counts, troubled)
	for _, status := range interruptions {
		if err == nil {
			err = l.countInterrupted(ctx, status, &counts, troubled)
		}
	}
	if err != nil {
		return Counts{}, fmt.Errorf("counting transactions: %w", err)
	}
	counts.Attention = len(troubled)
	return counts, nil
}

func (l *Lister) countRunning(ctx context.Context, counts *Counts, troubled map[string]bool) error {
	runs, whole, err := l.gather(ctx, allOf(isNodeOrKeeper, isRunning), maxCountedRuns)
	until := time.Now().Add(pageTimeout)
	for _, run := range runs {
		if run.summary.State == "" && time.Now().Before(until) {
			run.summary = l.refreshed(ctx, run).Summary
		}
		counts.AtLeast = counts.AtLeast || run.summary.State == "" || run.summary.State == btpxml.StateUnknown
		if run.keeper || run.summary.Attention != "" {
			troubled[run.node] = true
		}
		if run.keeper {
			continue
		}
		counts.Open++
		if s := run.summary.State; s == btpxml.StatePrepared || s == btpxml.StateConfirming || s == btpxml.StateCancelling {
			counts.InDoubt++
		}
	}
	if err != nil || whole {
		return err
	}
	total, err := l.gateway.Temporal().CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: allOf(isNode, isRunning)})
	counts.Open, counts.AtLeast = int(total.GetCount()), true
	return err
}

// countInterrupted looks each one up, since the index keeps a run that has been retried.
func (l *Lister) countInterrupted(ctx context.Context, status string, counts *Counts, troubled map[string]bool) error {
	runs, whole, err := l.gather(ctx, allOf(isNodeOrKeeper, status), MaxLimit)
	counts.AtLeast = counts.AtLeast || !whole
	for _, run := range runs {
		own, err := l.latestRun(ctx, run.node, payload.NodeWorkflow)
		if err != nil {
			return err
		}
		if own.row().Attention != "" || (run.keeper && !own.exists()) {
			troubled[run.node] = true
		}
	}
	return err
}
