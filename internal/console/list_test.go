package console_test

import (
	"net/http"
	"slices"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// rows returns the transaction's rows, from all pages of a list.
func (tx transaction) rows(query string) (rows []listing.Row) {
	tx.t.Helper()
	for page, more := "", true; more; more = page != "" {
		found := decode[listing.Page](tx.t, tx.call(tx.t, "api/transactions?limit=7&"+query+"&page="+page, ""))
		rows, page = append(rows, found.Rows...), found.Next
	}
	return slices.DeleteFunc(rows, func(r listing.Row) bool { return r.ID != tx.id })
}

func (tx transaction) listed(query string) (row listing.Row) {
	tx.t.Helper()
	kit.Eventually(tx.t, "the list "+query+" has it", func() bool {
		rows := tx.rows(query)
		if len(rows) > 1 {
			tx.t.Fatalf("the list %s repeats it: %+v", query, rows)
		}
		if len(rows) == 1 {
			row = rows[0]
		}
		return len(rows) == 1
	})
	return row
}

func (tx transaction) unlisted(queries ...string) {
	tx.t.Helper()
	for _, query := range queries {
		if rows := tx.rows(query); len(rows) > 0 {
			tx.t.Errorf("the list %s has %+v", query, rows)
		}
	}
}

func TestListFollowsATransaction(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		tx := r.begin(t, btpxml.Atom, "followed")
		tx.enrol("Shop", obliging)
		if row := tx.listed("state=active&newerThan=1h"); row.Name != "followed" || !row.Open {
			t.Errorf("the row is %+v", row)
		}
		kit.Eventually(t, "the row of a transaction that stays open catches up", func() bool { return tx.listed("state=open").Inferiors == 1 })
		tx.enrol("Bank", obliging)
		kit.Eventually(t, "the row follows it", func() bool { return tx.listed("state=open").Inferiors == 2 })
		tx.listed("state=open&olderThan=1ms")
		tx.unlisted("state=cancelled", "attention=true", "olderThan=1h")
		tx.act("cancel", "{}").expect(t, http.StatusOK, "")
		tx.end(btp.Cancelled)
		if row := tx.listed("state=cancelled"); row.Open || row.Closed.IsZero() {
			t.Errorf("the row is %+v", row)
		}
		tx.unlisted("state=open")
	})
}

func TestListAsksTheWorkflowIfItCannotReadTheMemo(t *testing.T) {
	t.Parallel()
	tx := stock.begin(t, btpxml.Atom, "asked")
	tx.listed("state=open")
	illiterate := gateway.New(stock.Client, gateway.Options{DataConverter: converter.NewCompositeDataConverter(converter.NewNilPayloadConverter())})
	found, err := listing.New(illiterate).List(t.Context(), listing.Filter{State: "active"})
	if !slices.ContainsFunc(found.Rows, func(r listing.Row) bool { return r.ID == tx.id && r.Name == "asked" }) {
		t.Errorf("the list is %+v, %v", found, err)
	}
}

func TestAMixedOutcomeIsListedUntilResolved(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		tx := r.mixed(t, "mixed")
		tx.listed("attention=true&state=mixed")
		tx.act("confirm", `{"all": true}`).expect(t, http.StatusConflict, "the outcome is mixed")
		tx.act("resolve", `{"note": "refunded"}`).expect(t, http.StatusOK, "Resolved")
		tx.end(btp.Mixed)
		tx.unlisted("attention=true")
		if row := tx.listed("state=mixed"); row.Attention != "" {
			t.Errorf("the row is %+v", row)
		}
	})
}

func TestAMixedOutcomeOutlastsItsWorkflow(t *testing.T) {
	t.Parallel()
	tx := plain.mixed(t, "kept")
	_, err := plain.Client.WorkflowService().DeleteWorkflowExecution(t.Context(), &workflowservice.DeleteWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.id},
	})
	kit.Must(t, err)
	kit.Eventually(t, "the workflow is deleted", func() bool {
		_, err := plain.Client.DescribeWorkflowExecution(t.Context(), tx.id, "")
		return err != nil
	})
	if row := tx.listed("attention=true"); row.Name != "kept" || row.Outcome != btp.Mixed {
		t.Errorf("the row is %+v", row)
	}
}

func TestATerminatedWorkflowIsListedUntilRetried(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		tx := r.begin(t, btpxml.Atom, "terminated")
		tx.enrol("Shop", obliging)
		kit.Must(t, r.Client.TerminateWorkflow(t.Context(), tx.id, "", "by mistake"))
		if row := tx.listed("attention=true"); row.Attention != protocol.NeedSentences[protocol.NeedInterrupted] {
			t.Errorf("the row is %+v", row)
		}
		if counts, err := listing.New(r.gateway).Counts(t.Context()); err != nil || counts.Attention == 0 {
			t.Errorf("the counts are %+v, %v", counts, err)
		}
		tx.act("retry", "{}").expect(t, http.StatusOK, "")
		tx.unlisted("attention=true")
		tx.end(btp.Cancelled)
		tx.listed("state=cancelled")
		tx.listed("")
	})
}
