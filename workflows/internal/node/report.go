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

// shown is what lists, metrics and logs have been told of the node.
type shown struct {
	summary payload.Summary
	// lasting says that a timer has fired since, so the state is no passing one.
	lasting  bool
	decided  bool
	troubled int
	// counted says that an earlier run has counted the outcome.
	counted  bool
	revision int
}

func newShown(ctx workflow.Context, start payload.Start, node *protocol.Node) shown {
	s := shown{decided: node.Decision != "", troubled: troubled(node), counted: node.Finished(), revision: node.Revision}
	if _, listed := workflow.GetInfo(ctx).Memo.GetFields()[payload.MemoKey]; listed && start.Node == nil {
		s.summary = payload.SummaryOf(node)
	}
	return s
}

func troubled(node *protocol.Node) (count int) {
	for _, r := range node.Inferiors {
		if r.Troubled() {
			count++
		}
	}
	return count
}

// show updates the node's row in lists. Each update is a write, so passing states are skipped.
func (r *run) show(closing bool) {
	summary, before := payload.SummaryOf(r.node), r.shown.summary
	urgent := closing || r.shown.lasting || before.Role == "" || summary.Attention != before.Attention
	if summary != before && urgent {
		if err := workflow.UpsertMemo(r.ctx, summary.Memo()); err != nil {
			panic(err)
		}
		r.shown.summary = summary
		if summary.Attention != "" && summary.Attention != before.Attention {
			workflow.GetLogger(r.ctx).Warn("A BTP transaction needs attention.", "Why", summary.Attention)
		}
	}
	r.shown.lasting = false
}

func (r *run) measure() {
	if r.shown.revision == r.node.Revision {
		return
	}
	r.shown.revision = r.node.Revision
	metrics := workflow.GetMetricsHandler(r.ctx)
	if r.node.Decision != "" && !r.shown.decided {
		r.shown.decided = true
		metrics.WithTags(map[string]string{"decision": string(r.node.Decision)}).
			Timer(metricDecisionLatency).Record(r.node.Decided.Sub(r.node.Began))
	}
	if count := troubled(r.node); count > r.shown.troubled {
		metrics.Counter(metricContradictions).Inc(int64(count - r.shown.troubled))
		r.shown.troubled = count
	}
}

func (r *run) count(outcome btp.Outcome) {
	if !r.shown.counted {
		workflow.GetMetricsHandler(r.ctx).WithTags(map[string]string{"outcome": string(outcome)}).Counter(metricOutcomes).Inc(1)
	}
}

func (r *run) countFailures(failures int) {
	if failures > 0 {
		workflow.GetMetricsHandler(r.ctx).Counter(metricDeliveryFailures).Inc(int64(failures))
	}
}
