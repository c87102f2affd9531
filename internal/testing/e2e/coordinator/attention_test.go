package coordinator

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// listedFor waits until a transaction's memo, which is what lists and alerts read, asks for attention.
func (r *rig) listedFor(tx *client.Transaction) string {
	r.t.Helper()
	var summary payload.Summary
	kit.Eventually(r.t, "the transaction needs attention", func() bool {
		described, err := r.temporal.DescribeWorkflowExecution(r.ctx, tx.ID(), "")
		kit.Must(r.t, err)
		memo := described.GetWorkflowExecutionInfo().GetMemo().GetFields()[payload.MemoKey]
		return r.gateway.ConverterFor(tx.ID()).FromPayload(memo, &summary) == nil && summary.Attention != ""
	})
	return summary.Attention
}

func TestAnOutcomeThatIsTakenAndNeverAnsweredNeedsAttention(t *testing.T) {
	r := newRigWith(t, setup{worker: worker.Options{AttentionAfter: 500 * time.Millisecond}})
	r.service.script("b", btpxml.Confirm, silence)
	tx := r.begin(btpxml.Atom, "a", "b")
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	kit.Contains(t, r.listedFor(tx), "unanswered")
	kit.Eventually(t, "only b is overdue", func() bool { return r.status(tx).Inferiors[0].Status == btpxml.StateConfirmed })
	kit.Contains(t, r.status(tx).Inferiors[1].Delivery.LastError, "no answer yet")
	r.post(report(btpxml.Confirmed, tx.ID(), "b"))
	r.ends(tx, btp.Confirmed)
	kit.Equal(t, "attention at the end", r.status(tx).Attention, "")
}

func TestAnAnswerAboutAnotherInferiorIsAFailure(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom)
	confused := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		carrier.WriteMessages(w, []btpxml.Message{report(btpxml.Confirmed, tx.ID(), "somebody-else")})
	}))
	r.post(oneShot(confused, tx.ID(), "a"))
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	kit.Eventually(t, "the failure shows", func() bool { return r.status(tx).Inferiors[0].Delivery.LastError != "" })
	kit.Contains(t, r.status(tx).Inferiors[0].Delivery.LastError, `CONFIRMED about another Inferior, "somebody-else"`)
}

func TestRetryRestoresATerminatedCopyOfAMixedOutcome(t *testing.T) {
	r := newRig(t)
	r.service.script("b", btpxml.Confirm, btpxml.Cancelled)
	tx := r.begin(btpxml.Atom, "a", "b")
	kit.Must(t, tx.Decide(r.ctx, btp.All()))
	r.ends(tx, btp.Mixed)
	copyID := payload.UnresolvedID(tx.ID())
	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, copyID, "", "by accident"))
	kit.Must(t, r.gateway.Retry(r.ctx, tx.ID()))
	kit.Eventually(t, "the copy runs again", func() bool { return r.execution(copyID) == enums.WORKFLOW_EXECUTION_STATUS_RUNNING })
}

func TestANodeWhoseTasksKeepFailingIsListed(t *testing.T) {
	r := newRig(t)
	unreadable := json.RawMessage(`{"version":99}`)
	run, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue, WorkflowTaskTimeout: time.Second}, payload.NodeWorkflow, unreadable)
	kit.Must(t, err)
	kit.Eventually(t, "the node is listed", func() bool {
		page, err := listing.New(r.gateway).List(r.ctx, listing.Filter{Attention: true, State: listing.StateOpen, Limit: listing.MaxLimit})
		kit.Must(t, err)
		return slices.ContainsFunc(page.Rows, func(row listing.Row) bool {
			return row.ID == run.GetID() && strings.Contains(row.Attention, "tasks keep failing")
		})
	})
	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, run.GetID(), "", "done"))
}
