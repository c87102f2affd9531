package console_test

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/view"
)

func search(text string) string { return "search=" + url.QueryEscape(text) }

func (tx transaction) shortID() string { return strings.TrimPrefix(tx.id, "urn:btp:superior:")[:8] }

func TestSearch(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		key := "Bestellung-" + rand.Text()
		tx := r.begin(t, btpxml.Atom, `Crème <brûlée> für 100% "O'Brien"`, btpxml.BusinessKey(key))
		tx.enrol("Großbäckerei ΟΔΟΣ", obliging)
		other := r.begin(t, btpxml.Atom, "plain")
		tx.act("cancel", "{}").expect(t, http.StatusOK, "")
		tx.end(btp.Cancelled)
		tx.listed("state=cancelled")
		for _, text := range []string{
			"ÈME <BRÛL", "creme", "cre\u0300me", `100% "o'b`, "GROSSBÄCK", "οδος", strings.ToLower(key[5:20]), key, tx.shortID(), tx.id, tx.transactionID,
		} {
			tx.listed(search(text))
			other.unlisted(search(text))
		}
		tx.unlisted(search("cr_me"), search("cancelled"), search("' OR '1' = '1"), search(key)+"&state=open", "key="+key[1:])
		kit.Equal(t, "the key", tx.listed("key="+key).Key, key)
	})
}

func TestALookUpBeginsNothing(t *testing.T) {
	t.Parallel()
	key := rand.Text()
	plain.call(t, "api/v1/transactions?key="+key, "").expect(t, http.StatusOK, `"rows":[]`)
	tx := plain.begin(t, btpxml.Atom, "the first with its key", btpxml.BusinessKey(key))
	kit.Equal(t, "the name", tx.listed("key="+key).Name, "the first with its key")
}

func TestSearchUsesTheSearchAttribute(t *testing.T) {
	t.Parallel()
	before := stock.begin(t, btpxml.Atom, "Quokka, before the attribute")
	_, err := stock.Client.OperatorService().AddSearchAttributes(t.Context(), &operatorservice.AddSearchAttributesRequest{
		Namespace: "default", SearchAttributes: map[string]enums.IndexedValueType{view.SearchAttribute: enums.INDEXED_VALUE_TYPE_KEYWORD_LIST},
	})
	kit.Must(t, err)
	hasKeyword := func(id, text string) bool {
		count, err := stock.Client.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{
			Query: fmt.Sprintf("WorkflowId = '%s' AND %s = '%s'", id, view.SearchAttribute, view.Keywords(text)[0]),
		})
		return err == nil && count.GetCount() > 0
	}
	kit.Eventually(t, "the namespace has the attribute", func() bool {
		has, _ := stock.gateway.HasSearchAttribute(t.Context())
		return has
	})
	tx := stock.begin(t, btpxml.Atom, "Quokka, after it")
	tx.enrol("Échidna", obliging)
	kit.Eventually(t, "the attribute has the participant", func() bool { return hasKeyword(tx.id, "echidna") })
	tx.listed(search("CHIDN"))
	tx.listed(search("quokka"))
	before.listed(search("quokka"))
	before.unlisted(search("CHIDN"))
}

func TestWhoDidIt(t *testing.T) {
	t.Parallel()
	tx := stock.begin(t, btpxml.Atom, "accounted for")
	tx.enrol("Warehouse", obliging)
	carrier := tx.enrol("Carrier", contrary)
	as := func(token, action, body string) reply {
		return tx.call(t, "api/v1/transactions/"+tx.id+"/"+action, body, "Authorization", "Bearer "+token)
	}
	as(secret, "retry", "{}").expect(t, http.StatusOK, "")
	as(secret, "resolve", `{"note": "too early"}`).expect(t, http.StatusUnprocessableEntity, "")
	as(secondSecret, "confirm", "{}").expect(t, http.StatusConflict, "mixed")
	tx.end(btp.Mixed)
	as(secret, "confirm", "{}").expect(t, http.StatusConflict, "mixed")
	as(secret, "resolve", `{"note": "refunded", "inferior": "`+carrier+`"}`).expect(t, http.StatusOK, `"by":"on-call"`)
	kit.Equal(t, "the actions", deeds(tx.status()), []string{"on-call retry", "finance confirm", "on-call resolve " + carrier})

	tx = stock.begin(t, btpxml.Atom, "terminated, and accounted for")
	kit.Must(t, stock.Client.TerminateWorkflow(t.Context(), tx.id, "", "by mistake"))
	as(secondSecret, "retry", "{}").expect(t, http.StatusOK, "")
	kit.Equal(t, "the actions", deeds(tx.status()), []string{"finance retry"})
}

func deeds(status btp.Status) (all []string) {
	for _, action := range status.Actions {
		all = append(all, strings.TrimSpace(action.By+" "+action.Kind+" "+action.InferiorID))
	}
	return all
}

// deepTrouble is three nodes, each under the one before, where an Inferior of the last has made all of them mixed.
func (r rig) deepTrouble(t *testing.T) (nodes []transaction, culprit string) {
	top := r.begin(t, btpxml.Atom, "Top")
	top.enrol("Bank", obliging)
	middle := top.inner("Middle")
	middle.enrol("Broker", obliging)
	bottom := middle.inner("Bottom")
	bottom.enrol("Packer", obliging)
	culprit = bottom.enrol("Carrier", contrary)
	r.exchange(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: top.transactionID})
	nodes = []transaction{top, middle, bottom}
	for _, node := range nodes {
		node.end(btp.Mixed)
	}
	return nodes, culprit
}

func TestOneResolutionClosesAnIncident(t *testing.T) {
	for _, namesTheCulprit := range []bool{false, true} {
		t.Run(fmt.Sprint("naming the Inferior: ", namesTheCulprit), func(t *testing.T) {
			t.Parallel()
			unrelated := plain.mixed(t, "unrelated")
			nodes, culprit := plain.deepTrouble(t)
			if !namesTheCulprit {
				culprit = ""
			}
			kit.Must(t, plain.gateway.Resolve(t.Context(), nodes[0].id, culprit, "sent by post"))
			for _, node := range nodes {
				if status := node.status(); status.Attention != "" || status.Outcome != btp.Mixed || len(status.Notes) == 0 {
					t.Errorf("%s is left as %+v", status.Name, status)
				}
			}
			unrelated.listed("attention=true")
		})
	}
}

func TestATerminatedUnresolvedWorkflowIsListed(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		tx := r.mixed(t, "its copy is terminated")
		kit.Must(t, r.Client.TerminateWorkflow(t.Context(), payload.UnresolvedID(tx.id), "", "tidying up"))
		kit.Eventually(t, "the index knows", func() bool {
			count, err := r.Client.CountWorkflow(t.Context(), &workflowservice.CountWorkflowExecutionsRequest{
				Query: "ExecutionStatus = 'Terminated' AND WorkflowId = '" + payload.UnresolvedID(tx.id) + "'",
			})
			return err == nil && count.GetCount() == 1
		})
		tx.listed("attention=true")
		kit.Eventually(t, "it is counted", tx.isCounted)
		tx.act("resolve", `{"note": "refunded"}`).expect(t, http.StatusOK, "")
		tx.unlisted("attention=true")
		kit.Eventually(t, "it is not counted", func() bool { return !tx.isCounted() })
	})
}

func (tx transaction) isCounted() bool {
	needs, err := listing.New(tx.gateway).Needs(tx.t.Context())
	kit.Must(tx.t, err)
	return slices.ContainsFunc(needs, func(need listing.Need) bool { return need.ID == tx.id })
}

func TestATaskQueueWithNoWorkerNeedsAttention(t *testing.T) {
	onBothIndexes(t, func(t *testing.T, r rig) {
		policy, err := r.gateway.Policy(t.Context())
		kit.Must(t, err)
		served := r.begin(t, btpxml.Atom, "served")
		r.gateway = gateway.New(r.Client, gateway.Options{TaskQueue: "abandoned", Policy: &policy})
		tx := r.begin(t, btpxml.Atom, "stranded")
		t.Cleanup(func() { _ = r.Client.TerminateWorkflow(context.Background(), tx.id, "", "") })
		if row := tx.listed("attention=true"); !strings.Contains(row.Attention, `task queue "abandoned"`) {
			t.Errorf("the row is %+v", row)
		}
		served.unlisted("attention=true")
		kit.Eventually(t, "it is counted", tx.isCounted)
	})
}

// raiseAlarm sends a vote for another store's transaction.
func (r rig) raiseAlarm(t *testing.T) (alarm transaction) {
	foreign := identifier.Locate(identifier.NewStoreKey("another store").TransactionID(rand.Text(), timeInAnHour()))
	// A new gateway reports at once, where one that has just reported would wait.
	g := gateway.New(r.Client, gateway.Options{})
	_, err := g.Exchange(t.Context(), gateway.Outside, btpxml.Message{Kind: btpxml.Prepared, SuperiorID: foreign, InferiorID: freshID()})
	kit.Must(t, err)
	return transaction{rig: r, t: t, id: payload.AlarmID(payload.DefaultTaskQueue)}
}

func TestTheAlarmAndMixedOutcomesComeFirst(t *testing.T) {
	mixed := plain.mixed(t, "older, and mixed")
	terminated := plain.begin(t, btpxml.Atom, "newer")
	kit.Must(t, plain.Client.TerminateWorkflow(t.Context(), terminated.id, "", "by mistake"))
	alarm := plain.raiseAlarm(t)
	for _, tx := range []transaction{mixed, terminated, alarm} {
		tx.listed("attention=true")
	}
	kit.Eventually(t, "the alarm is counted", alarm.isCounted)
	rows := decode[listing.Page](t, plain.call(t, "api/v1/transactions?attention=true&limit=500", "")).Rows
	mixedFirst := func(a, b listing.Row) int { return cmp.Compare(b.Outcome, a.Outcome) }
	if rows[0].ID != alarm.id || !slices.IsSortedFunc(rows[1:], mixedFirst) {
		t.Errorf("the rows are %+v", rows)
	}
	kit.Must(t, plain.gateway.Resolve(t.Context(), alarm.id, "", "a test"))
}
