package console_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

type nodeView struct {
	ID        string
	Allowed   map[string]bool
	Inferiors []struct {
		Name, Node string
		Offer      []struct{ Name, Text string }
	}
	From, Matching, Total int
	Journal               struct {
		Entries []struct{ Kind, Party, XML string }
	}
}

func TestOnlyThePagesArePublic(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"api/transactions", "api/counts", "api/none", about("", "urn:x"), about("/state", "urn:x")} {
		for _, header := range []string{"", "Bearer wrong", "Basic " + secret, secret} {
			stock.call(t, path, "", "Authorization", header).expect(t, http.StatusUnauthorized, "Authorization: Bearer")
		}
	}
	stock.call(t, about("/cancel", "urn:x"), "{}", "Authorization", "").expect(t, http.StatusUnauthorized, "")
	stock.call(t, "api/transactions", "").expect(t, http.StatusOK, `"rows":[`)
	page := stock.call(t, "", "", "Authorization", "")
	page.expect(t, http.StatusOK, "<title>")
	if policy := page.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the content policy is %q", policy)
	}
	stock.call(t, "", "", "If-None-Match", page.header.Get("ETag")).expect(t, http.StatusNotModified, "")
	stock.call(t, "nothing.js", "").expect(t, http.StatusNotFound, "")
}

func TestBadRequestsChangeNothing(t *testing.T) {
	t.Parallel()
	tx := plain.begin(t, btpxml.Cohesion, "untouched")
	tx.enrol("Airline", obliging)
	confirm := about("/confirm", tx.id)
	for _, c := range []struct {
		path, body string
		status     int
		text       string
		headers    []string
	}{
		{confirm, `{}`, 400, "never means all", nil},
		{confirm, `null`, 400, "never means all", nil},
		{confirm, `{"inferiors": []}`, 400, "never means all", nil},
		{confirm, `{"inferiors": [], "all": true}`, 400, "not both", nil},
		{confirm, `{"inferior": ["urn:x"], "all": true}`, 400, "unknown field", nil},
		{confirm, `{"all": true} {}`, 400, "more follows", nil},
		{confirm, `{"inferiors": ["` + strings.Repeat("x", 4<<20) + `"]}`, 413, "limit", nil},
		{confirm, `{"inferiors": ["urn:stranger"]}`, 409, "is enrolled", nil},
		{confirm, `{"all": true}`, 415, "application/json", []string{"Content-Type", "text/plain"}},
		{confirm, `{"all": true}`, 403, "", []string{"Origin", "http://elsewhere.example"}},
		{confirm, "", 405, "", nil},
		{about("", tx.id), "", 403, "another origin", []string{"Sec-Fetch-Site", "same-site"}},
		{about("/cancel", tx.id), `{"inferiors": ["urn:x"]}`, 400, "unknown field", nil},
		{about("/cancel-inferiors", tx.id), `{"all": true}`, 409, "empty", nil},
		{about("/resolve", tx.id), `{"note": " "}`, 409, "a note is needed", nil},
		{about("/retry", "urn:nobody"), `{}`, 404, "no such transaction", nil},
		{about("", "urn:nobody"), "", 404, "no such transaction", nil},
		{about("", strings.Repeat("x", 1001)), "", 400, "at most 1000 bytes", nil},
		{about("", tx.id) + "&from=-1", "", 400, "whole number", nil},
		{"api/transactions?state=x'+OR+'1", "", 400, "is not a state: use one of open, ", nil},
		{"api/transactions?stat=open", "", 400, "is not a parameter", nil},
		{"api/transactions?olderThan=soon", "", 400, "must be a duration", nil},
		{"api/transactions?olderThan=2h&newerThan=1h", "", 400, "nothing is both", nil},
		{"api/transactions?limit=501", "", 400, "from 1 to 500", nil},
		{"api/transactions?page=2", "", 400, "not one that a list has given", nil},
	} {
		t.Run(fmt.Sprint(c.status, c.text), func(t *testing.T) { plain.call(t, c.path, c.body, c.headers...).expect(t, c.status, c.text) })
	}
	if status := tx.status(); status.State != btpxml.StateActive || status.Inferiors[0].Status != btpxml.StateActive {
		t.Errorf("the transaction has changed: %+v", status)
	}
}

func TestConfirmASelection(t *testing.T) {
	t.Parallel()
	tx, ids := plain.trip(t)
	tx.act("prepare", `{"all": true}`).expect(t, http.StatusOK, "prepare")
	kit.Eventually(t, "the offers show", func() bool {
		offer := decode[nodeView](t, plain.call(t, about("", tx.id), "")).Inferiors[1].Offer
		return len(offer) == 2 && offer[0].Name == "price" && offer[0].Text == "€189"
	})
	tx.act("cancel-inferiors", fmt.Sprintf(`{"inferiors": [%q]}`, ids[0])).expect(t, http.StatusOK, "")
	tx.act("confirm", fmt.Sprintf(`{"inferiors": [%q, %q]}`, ids[1], ids[3])).expect(t, http.StatusOK, "")
	tx.end(btp.Confirmed, btpxml.StateCancelled, btpxml.StateConfirmed, btpxml.StateCancelled, btpxml.StateConfirmed, btpxml.StateCancelled)
	tx.act("cancel", `{}`).expect(t, http.StatusConflict, "CONFIRM_TRANSACTION came first")

	state, err := btpxml.UnmarshalNodeState([]byte(plain.call(t, about("/state", tx.id), "").body))
	if err != nil || state.ID != tx.id || !state.Snapshot {
		t.Errorf("the download is %+v, %v", state, err)
	}
}

func TestConfirmingWhatHasCancelledIsNoSuccess(t *testing.T) {
	t.Parallel()
	tx := plain.begin(t, btpxml.Atom, "too late", btpxml.TransactionTimeLimit(0))
	tx.end(btp.Cancelled)
	tx.act("confirm", `{"all": true}`).expect(t, http.StatusConflict, "cancelled")
}

func TestNoAnswerGivesTheRightToDecide(t *testing.T) {
	t.Parallel()
	key := freshID()
	tx := plain.begin(t, btpxml.Atom, "keyed", btpxml.BusinessKey(key))
	tx.enrol(tx.transactionID, obliging, btpxml.NewQualifier("urn:test", "echo", tx.transactionID))
	tx.enrol("Second", obliging)
	tx.exchange(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.transactionID, ReportHazard: true})
	answer := plain.call(t, about("", tx.transactionID)+"&messages=true", "")
	// The key shows. It names the transaction only to a caller who may begin one, which a read-only caller may not.
	if secret := tx.transactionID[strings.LastIndex(tx.transactionID, ":"):]; strings.Contains(answer.body, secret) {
		t.Errorf("%s shows in %s", secret, answer.body)
	}
	for _, entry := range decode[nodeView](t, answer).Journal.Entries {
		if !strings.Contains(entry.XML, entry.Kind) {
			t.Errorf("the XML of %s is %q", entry.Kind, entry.XML)
		}
	}
}

func TestAnInnerNodeIsLinkedBothWays(t *testing.T) {
	t.Parallel()
	tx := plain.begin(t, btpxml.Cohesion, "outer")
	inner := tx.inner("inner")
	if got := decode[nodeView](t, plain.call(t, about("", tx.id), "")).Inferiors; got[0].Node != inner.id {
		t.Errorf("the Inferiors are %+v, want the node %s", got, inner.id)
	}
	view := decode[nodeView](t, plain.call(t, about("", inner.id)+"&messages=true", ""))
	enrols := slices.ContainsFunc(view.Journal.Entries, func(e struct{ Kind, Party, XML string }) bool { return e.Kind == "enrol" && e.Party == "superior" })
	if view.Allowed["confirm"] || !enrols {
		t.Errorf("the inner node shows as %+v", view)
	}
}

func TestInferiorsArePagedAndSearched(t *testing.T) {
	t.Parallel()
	tx := plain.begin(t, btpxml.Cohesion, "crowd")
	tx.enrolCrowd(120)
	for query, want := range map[string]string{
		"":                  "Reader 0, 50 from 0 of 120",
		"&from=50":          "Reader 50, 50 from 50 of 120",
		"&from=9000":        "Reader 100, 20 from 100 of 120",
		"&search=READER+11": "Reader 11, 11 from 0 of 11",
	} {
		view := decode[nodeView](t, plain.call(t, about("", tx.id)+query, ""))
		if got := fmt.Sprintf("%s, %d from %d of %d", view.Inferiors[0].Name, len(view.Inferiors), view.From, view.Matching); got != want {
			t.Errorf("%q gives %s, want %s", query, got, want)
		}
	}
	plain.call(t, about("/inferiors", tx.id)+"&search=Reader+119", "").expect(t, http.StatusOK, `["urn:test:reader:119"]`)
	plain.call(t, about("/inferiors", tx.id)+"&state=prepared", "").expect(t, http.StatusOK, `[]`)
}
