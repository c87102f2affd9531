package node

import (
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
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
		s.summary = payload.SummaryOf(node)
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

// updateMemo updates the node's row in lists. Each update is a write, so passing states are skipped.
func (r *run) updateMemo(closing bool) {
	summary := payload.SummaryOf(r.node)
	before := r.reported.summary
	urgent := closing || r.reported.timerFired || before.Role == "" || summary.Attention != before.Attention
	if summary != before && urgent {
		if err := workflow.UpsertMemo(r.ctx, summary.Memo()); err != nil {
			panic(err)
		}
		r.reported.summary = summary
		if summary.Attention != "" && summary.Attention != before.Attention {
			workflow.GetLogger(r.ctx).Warn("A BTP transaction needs attention.", "Why", summary.Attention)
		}
	}
	r.reported.timerFired = false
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
