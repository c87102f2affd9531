package coordinator

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

func TestTheAPIDrivesACohesionOfParticipants(t *testing.T) {
	r := newAPIRig(t)
	const request = `{"type": "cohesion", "name": "trip", "timeLimit": "2d", "key": "order 1"}`
	begun := r.call("/transactions", request).done()
	kit.Equal(t, "the repeat's identifier", r.call("/transactions", request).done().TransactionID, begun.TransactionID)
	tx := r.outside.Transaction(begun.TransactionID)
	r.enrol(tx, "chosen", "dropped", "silent")
	r.service.script("silent", btpxml.Prepare, silence)
	path := pathOf(begun.ID)

	r.call(path+"/prepare", `{"inferiors": [{"id": "chosen"}]}`).done()
	offers := r.call(path+"/prepare", `{"within": "200ms"}`).done()
	kit.Equal(t, "the one that voted", inferiorNamed(t, &offers, "chosen").Status, btpxml.StatePrepared)
	kit.Equal(t, "the one that did not", inferiorNamed(t, &offers, "silent").Status, btpxml.StatePreparing)
	r.call(path+"/cancel", `{"inferiors": [{"id": "dropped"}]}`).done()

	for range 2 {
		confirmed := r.call(path+"/confirm", `{"inferiors": [{"id": "chosen", "terms": {"cents": 12345678901234567890.10}}]}`).done()
		kit.Equal(t, "the outcome", confirmed.Outcome, btp.Confirmed)
		kit.Equal(t, "the transaction-identifier", confirmed.TransactionID, "")
	}
	terms, err := btp.TermsOf[json.RawMessage](r.service.messages("chosen")[len(r.service.messages("chosen"))-1].Qualifiers)
	kit.Must(t, err)
	kit.Equal(t, "the terms", string(terms), `{"cents":12345678901234567890.10}`)
	r.service.told(btpxml.Cancel, "dropped", "silent")

	late := r.call(path+"/cancel", `{}`).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	kit.Equal(t, "the outcome in the problem", late.Transaction.Outcome, btp.Confirmed)
	for _, route := range []string{path, path + "/journal", path + "/overview?messages=true", path + "/selectable", "/transactions?limit=1", "/counts"} {
		if body := r.call(route, "").expect(http.StatusOK).body; strings.Contains(body, begun.TransactionID) {
			t.Errorf("%s gives the right to decide: %s", route, body)
		}
	}
}

func TestOnlyA2xxMeansDoneAsAsked(t *testing.T) {
	r := newAPIRig(t)
	r.service.script("full", btpxml.Prepare, btpxml.Cancelled)
	refused := pathOf(r.begin(btpxml.Atom, "willing", "full").ID())
	for _, route := range []string{"/prepare", "/confirm", "/confirm?wait=false"} {
		p := r.call(refused+route, `{}`).problem(http.StatusConflict, api.CodeCancelled)
		kit.Equal(t, "the decision", p.Transaction.Decision, btpxml.DecisionCancel)
	}
	r.call(refused+"/cancel", `{}`).done()
	// A caller who does not wait hears nothing of an outcome that its own request brings about.
	r.call(pathOf(r.begin(btpxml.Atom, "willing", "full").ID())+"/confirm?wait=false", `{}`).expect(http.StatusAccepted)

	r.service.script("defiant", btpxml.Confirm, btpxml.Cancelled)
	mixed := pathOf(r.begin(btpxml.Atom, "loyal", "defiant").ID())
	kit.Contains(t, r.call(mixed+"/confirm", `{}`).problem(http.StatusConflict, api.CodeMixed).Detail, "defiant")
	resolved := r.call(mixed+"/resolve", `{"inferior": "defiant", "note": "refunded"}`).done()
	kit.Equal(t, "the outcome", resolved.Outcome, btp.Mixed)
	kit.Equal(t, "the attention", resolved.Attention, "")
	r.call(mixed+"/confirm", `{}`).problem(http.StatusConflict, api.CodeMixed)
}

func TestAnAnswerThatDoesNotComeIsNotKnown(t *testing.T) {
	r := newAPIRig(t)
	r.service.script("slow", btpxml.Confirm, silence)
	path := pathOf(r.begin(btpxml.Atom, "prompt", "slow").ID())
	r.call(path+"/confirm?wait=false", `{}`).expect(http.StatusAccepted)
	answer := r.call(path+"/confirm", `{}`)
	kit.Equal(t, "the state", answer.problem(http.StatusServiceUnavailable, api.CodeNotKnown).Transaction.State, btpxml.StateConfirming)
	kit.Equal(t, "Retry-After", answer.header.Get("Retry-After"), "1")

	r.service.script("slow", btpxml.Confirm, btpxml.Confirmed)
	r.call(path+"/retry", `{}`).done()
	kit.Equal(t, "the outcome", r.call(path+"/confirm", `{}`).done().Outcome, btp.Confirmed)
}

func TestBadInputNamesItsFieldAndChangesNothing(t *testing.T) {
	r := newAPIRig(t)
	tx := r.begin(btpxml.Cohesion, "a")
	path := pathOf(tx.ID())
	deep := strings.Repeat("[", 65) + strings.Repeat("]", 65)
	for _, c := range []struct {
		path, body string
		status     int
		field      string
	}{
		{"/transactions", `{}`, 400, "type"},
		{"/transactions", `{"type": "atom", "timeLimit": 60}`, 400, "timeLimit"},
		{"/transactions", `{"type": "atom", "key": ""}`, 400, "key"},
		{"/transactions", `{"type": "atom", "under": "?"}`, 400, "under"},
		{"/transactions", `{"type": "atom"} {}`, 400, ""},
		{"/transactions", strings.Repeat("[", 1<<20), 400, ""},
		{path + "/confirm", `{}`, 400, "inferiors"},
		{path + "/confirm", `{"all": false}`, 400, "inferiors"},
		{path + "/confirm", `{"All": true}`, 400, "All"},
		{path + "/confirm", `{"inferiors": []}`, 400, "inferiors"},
		{path + "/confirm", `{"inferiors": [{"id": "a"}], "all": true}`, 400, "all"},
		{path + "/confirm", `{"inferiors": [{"id": "a"}, {}]}`, 400, "inferiors[1].id"},
		{path + "/confirm", `{"inferiors": [{"id": "a", "terms": ` + deep + `}]}`, 400, "inferiors[0].terms"},
		{path + "/confirm", `{"inferiors": [{"id": "a", "qualifiers": ["<"]}]}`, 400, "inferiors[0].qualifiers"},
		{path + "/confirm", `{"inferiors": [{"id": "stranger"}]}`, 422, "inferiors"},
		{path + "/confirm", `{"inferiors": [` + strings.Repeat(`{"id": "a"},`, 20_000) + `{"id": "a"}]}`, 400, "inferiors"},
		{path + "/confirm", `{"all": true}` + strings.Repeat(" ", 4<<20), 413, ""},
		{path + "/confirm?wiat=false", `{"all": true}`, 400, "wiat"},
		{path + "/cancel", `{"inferiors": []}`, 400, "inferiors"},
		{path + "/cancel", `{"inferior": [{"id": "a"}]}`, 400, "inferior"},
		{path + "/confirm", `null`, 400, "inferiors"},
		{path + "/confirm", `{"inferiors": null}`, 400, "inferiors"},
		{path + "/prepare", `{"within": "1h"}`, 400, "within"},
		{path + "/prepare", `{"inferiors": [{"id": "a", "terms": 1}]}`, 400, "inferiors[0]"},
		{path + "/resolve", `{"note": " "}`, 422, "note"},
		{path + "/export", `{"moveTo": ""}`, 400, "moveTo"},
		{path + "/cancel", "", 405, ""},
		{path + "/commit", `{}`, 404, ""},
		{"/import", `{}`, 415, ""},
		{"/transactions?state=odd", "", 400, "state"},
		{"/transactions?limit=501", "", 400, "limit"},
		{"/transactions/nobody", "", 404, ""},
		{"/transactions/nobody/cancel", `{}`, 404, ""},
		{pathOf(strings.Repeat("x", 1001)), "", 400, "id"},
	} {
		p := r.call(c.path, c.body).problem(c.status, api.CodeRefused)
		kit.Equal(t, fmt.Sprintf("the field for %.60s %.60s", c.path, c.body), p.Field, c.field)
	}
	r.call(path+"/cancel", `{}`, "Content-Type", "text/plain").problem(http.StatusUnsupportedMediaType, api.CodeRefused)
	r.call(path+"/cancel", `{}`, "Sec-Fetch-Site", "cross-site").problem(http.StatusForbidden, api.CodeRefused)
	kit.Equal(t, "the state", r.call(path, "").done().State, btpxml.StateActive)
	r.service.heardOnly("a")
}

func TestTheAPIDoesNotConfirmWhatAnApplicationHoldsRepliesFor(t *testing.T) {
	r := newAPIRig(t)
	tx, err := r.outside.Begin(r.ctx, btpxml.Atom, client.BeginOptions{Deferred: true})
	kit.Must(t, err)
	r.enrol(tx, "enrolled")
	kit.Must(t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "held")))
	for _, body := range []string{`{}`, `{"all": true}`} {
		kit.Contains(t, r.call(pathOf(tx.ID())+"/confirm", body).problem(http.StatusUnprocessableEntity, api.CodeRefused).Detail, "deferred")
	}
	r.fetch(r.base+"/api/transaction/confirm?id="+tx.ID(), `{"all": true}`).expect(http.StatusConflict)

	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.call(pathOf(tx.ID())+"/confirm", `{}`).done()
	r.service.told(btpxml.Confirm, "enrolled", "held")
}

func TestTheAPIMovesATransaction(t *testing.T) {
	r := newAPIRig(t)
	there := mountAPI(r.elsewhere())
	tx := r.begin(btpxml.Atom, "a", "b")
	asXML := []string{"Content-Type", "application/xml"}

	snapshot := r.call(pathOf(tx.ID())+"/export", `{}`).expect(http.StatusOK).body
	there.call("/import", snapshot, asXML...).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	there.call("/import", "<a>", asXML...).problem(http.StatusBadRequest, api.CodeRefused)
	document := r.call(pathOf(tx.ID())+"/export", fmt.Sprintf(`{"moveTo": %q}`, there.url)).expect(http.StatusOK).body
	kit.Equal(t, "the transaction-identifier", there.call("/import", document, asXML...).done().TransactionID, tx.TransactionID())

	kit.Eventually(t, "it has moved", func() bool { return r.call(pathOf(tx.ID()), "").done().Outcome == btp.Moved })
	gone := r.call(pathOf(tx.ID())+"/confirm", `{}`).problem(http.StatusUnprocessableEntity, api.CodeRefused)
	kit.Equal(t, "the new place", gone.Transaction.MovedTo, there.url)
	there.call(pathOf(tx.ID())+"/confirm", `{}`).done()
	r.service.told(btpxml.Confirm, "a", "b")
}

func TestAPluginsOwnerAuthorizesTheAPI(t *testing.T) {
	identify := func(r *http.Request) (worker.Caller, bool) {
		name := r.Header.Get("X-User")
		return worker.Caller{Name: name, ReadOnly: name == "auditor"}, name != ""
	}
	r := mountAPI(newRigWith(t, setup{worker: worker.Options{Identify: identify}}))
	operator, auditor := []string{"X-User", "operator"}, []string{"X-User", "auditor"}
	tx := r.call("/transactions", `{"type": "atom"}`, operator...).done()
	path := pathOf(tx.ID)

	r.fetch(r.base+"/", "").expect(http.StatusOK)
	r.call("/openapi.json", "").expect(http.StatusOK)
	r.call(path, "").problem(http.StatusUnauthorized, api.CodeRefused)
	r.call(path, "", auditor...).done()
	for _, route := range []string{"/transactions", "/import", path + "/confirm", path + "/cancel", path + "/retry", path + "/resolve", path + "/export"} {
		r.call(route, `{}`, auditor...).problem(http.StatusForbidden, api.CodeRefused)
	}
	r.fetch(r.base+"/api/transaction/state?id="+tx.ID, "", auditor...).expect(http.StatusForbidden)
	r.fetch(r.base+"/api/transaction/cancel?id="+tx.ID, `{}`, auditor...).expect(http.StatusForbidden)

	atBTP := func(m btpxml.Message) apiAnswer {
		envelope, err := btpxml.Marshal(m)
		kit.Must(t, err)
		return r.fetch(r.url, string(envelope), "X-User", "auditor", "Content-Type", "text/xml")
	}
	atBTP(btpxml.Message{Kind: btpxml.RequestInferiorStatuses, TargetID: tx.TransactionID}).expect(http.StatusOK)
	atBTP(btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: tx.TransactionID}).expect(http.StatusForbidden)
	atBTP(btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}).expect(http.StatusForbidden)
	kit.Equal(t, "the state", r.call(path, "", auditor...).done().State, btpxml.StateActive)
}
