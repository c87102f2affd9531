package node

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// The metrics, which go to the Temporal client's metrics handler.
const (
	metricOutcomes         = "btp_outcomes"
	metricDecisionLatency  = "btp_decision_latency"
	metricDeliveryFailures = "btp_delivery_failures"
	metricContradictions   = "btp_contradictions"
)

// reportedState is what lists, metrics and logs have been told of the node.
type reportedState struct {
	summary payload.Summary
	// timerFired says that a timer has fired since, so the state is no passing one.
	timerFired bool
	decided    bool
	troubled   int
	// counted says that an earlier run has counted the outcome.
	counted  bool
	revision int
}

func newReportedState(ctx workflow.Context, start payload.Start, node *protocol.Node) reportedState {
	s := reportedState{decided: node.Decision != "", troubled: countTroubled(node), counted: node.Finished(), revision: node.Revision}
	if _, listed := workflow.GetInfo(ctx).Memo.GetFields()[payload.MemoKey]; listed && start.Node == nil {
		s.summary = view.Summary(node, payload.Log{})
	}
	return s
}

func countTroubled(node *protocol.Node) (count int) {
	for _, r := range node.Inferiors {
		if r.Troubled() {
			count++
		}
	}
	return count
}

// memoDelay is how long a new node's row in lists may lag behind it. Each update of the memo is an event in
// history, and most transactions have finished before anyone could look.
const memoDelay = 3 * time.Second

// memoDue returns the time from which the memo follows every change, or zero once that has come.
func (r *run) memoDue() time.Time {
	due := r.node.Began.Add(memoDelay)
	if !r.node.Follows(protocol.KeepsListsCurrent) || !r.now().Before(due) {
		return time.Time{}
	}
	return due
}

// updateMemo updates the node's row in lists, unless the change can wait.
func (r *run) updateMemo(closing bool) {
	before := r.reported.summary
	followsChanges := r.node.Follows(protocol.KeepsListsCurrent) && r.memoDue().IsZero()
	urgent := closing || followsChanges || r.reported.timerFired || before.Role == "" || r.node.Attention() != before.Attention
	r.reported.timerFired = false
	if !urgent {
		return
	}
	summary := view.Summary(r.node, r.log)
	if summary == before {
		return
	}
	if err := errors.Join(workflow.UpsertMemo(r.ctx, summary.Memo()), r.updateSearchAttribute(before, summary)); err != nil {
		panic(err)
	}
	r.reported.summary = summary
	if summary.Attention != "" && summary.Attention != before.Attention {
		workflow.GetLogger(r.ctx).Warn("A BTP transaction needs attention.", "Why", summary.Attention)
	}
}

// updateSearchAttribute writes only to an attribute that the run began with. Writing to one that the
// namespace lacks would fail every task.
func (r *run) updateSearchAttribute(before, summary payload.Summary) error {
	key := temporal.NewSearchAttributeKeyKeywordList(view.SearchAttribute)
	if summary.SearchText == before.SearchText || !workflow.GetTypedSearchAttributes(r.ctx).ContainsKey(key) {
		return nil
	}
	return workflow.UpsertTypedSearchAttributes(r.ctx, key.ValueSet(view.SearchKeywords(summary)))
}

func (r *run) recordMetrics() {
	if r.reported.revision == r.node.Revision {
		return
	}
	r.reported.revision = r.node.Revision
	metrics := workflow.GetMetricsHandler(r.ctx)
	if r.node.Decision != "" && !r.reported.decided {
		r.reported.decided = true
		metrics.WithTags(map[string]string{"decision": string(r.node.Decision)}).
			Timer(metricDecisionLatency).Record(r.node.Decided.Sub(r.node.Began))
	}
	if count := countTroubled(r.node); count > r.reported.troubled {
		metrics.Counter(metricContradictions).Inc(int64(count - r.reported.troubled))
		r.reported.troubled = count
	}
}

func (r *run) countOutcome(outcome btp.Outcome) {
	if !r.reported.counted {
		workflow.GetMetricsHandler(r.ctx).WithTags(map[string]string{"outcome": string(outcome)}).Counter(metricOutcomes).Inc(1)
	}
}

func (r *run) countFailures(failures int) {
	if failures > 0 {
		workflow.GetMetricsHandler(r.ctx).Counter(metricDeliveryFailures).Inc(int64(failures))
	}
}
