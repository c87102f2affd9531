package coordinator

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func behindAQuestion(id string, m btpxml.Message) btpxml.Message {
	return btpxml.Group(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id}, m)
}

func TestAGroupGivesAPartnerNoMoreRights(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Cohesion, "rival", "partner")
	r.post(report(btpxml.Hazard, tx.ID(), "partner"))
	nothingShows := func() {
		t.Helper()
		for _, m := range []btpxml.Message{
			{Kind: btpxml.PrepareInferiors, TransactionID: tx.ID()},
			{Kind: btpxml.CancelInferiors, TransactionID: tx.ID(), Inferiors: []btpxml.Item{{ID: "rival"}}},
			{Kind: btpxml.ConfirmTransaction, TransactionID: tx.ID(), ReportHazard: true},
			{Kind: btpxml.ConfirmOnePhase, InferiorID: tx.ID(), ReportHazard: true},
			{Kind: btpxml.RequestInferiorStatuses, TargetID: tx.ID()},
		} {
			replies := r.post(behindAQuestion(tx.ID(), m))
			if len(replies) != 2 || slices.ContainsFunc(replies, func(m btpxml.Message) bool { return m.Kind == btpxml.InferiorStatuses }) {
				t.Errorf("%s was answered %v", m, replies)
			}
		}
	}
	nothingShows()
	r.signal(tx, btp.SignalConfirmTransaction, nil)
	r.ends(tx, btp.Mixed)
	nothingShows()
}

func TestEveryMemberOfAGroupTakesEffect(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	stray := btpxml.Group(r.service.enrol(tx.ID(), "c"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom})
	r.post(stray, behindAQuestion(tx.ID(), report(btpxml.Cancelled, tx.ID(), "a")))
	r.ends(tx, btp.Cancelled)
}

func TestAskingOverAndOverCannotOutgrowAWrite(t *testing.T) {
	r := newRig(t)
	r.service.script("bidder", btpxml.Prepare, silence)
	tx := r.begin(btpxml.Cohesion, "bidder", "other")
	var terms string
	for len(terms) < 14_000 {
		terms += rand.Text()
	}
	r.post(btpxml.Message{
		Kind: btpxml.PrepareInferiors, TransactionID: tx.TransactionID(), ReplyAddress: new(btpxml.HTTPAddress(r.service.url)),
		Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:test", "terms", terms).Propagated()},
	})
	question := report(btpxml.InferiorState, tx.ID(), "bidder")
	question.State = btpxml.StateActive
	question.ResponseRequested = true
	if replies := r.post(slices.Repeat([]btpxml.Message{question}, 5000)...); len(replies) == 0 || len(replies) > 10 {
		t.Errorf("got %d copies of PREPARE", len(replies))
	}
	kit.Must(t, tx.Decide(r.ctx, btp.Only("other")))
}

func TestALateRequestRevivesANodeOnce(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a", "b")
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Confirmed)
	here := []btpxml.Address{btpxml.HTTPAddress(r.service.url)}
	there := []btpxml.Address{btpxml.HTTPAddress(r.service.url + "/elsewhere")}
	away, back := report(btpxml.Redirect, tx.ID(), "a"), report(btpxml.Redirect, tx.ID(), "a")
	away.OldAddresses = here
	away.NewAddresses = there
	back.OldAddresses = there
	back.NewAddresses = here
	r.post(away, back)
	r.ends(tx, btp.Confirmed)
	record, err := r.gateway.Load(r.ctx, tx.ID())
	kit.Must(t, err)
	redirects := 0
	for _, entry := range record.Log.Journal.Entries {
		if entry.Message.Kind == btpxml.Redirect {
			redirects++
		}
	}
	kit.Equal(t, "redirects taken", redirects, 2)
}

func TestAKeyAloneDoesNotGiveTheIdentifiers(t *testing.T) {
	r := newRig(t)
	keyed := client.BeginOptions{Key: "order-1"}
	id := r.beginWith(r.outside, btpxml.Atom, keyed).ID()
	kit.Equal(t, "through another process", r.beginWith(r.inside, btpxml.Atom, keyed).ID(), id)
	elsewhere := another(t, setup{})
	if elsewhere.beginWith(elsewhere.outside, btpxml.Atom, keyed).ID() == id {
		t.Error("another coordinator works out the same identifier")
	}
}

func TestOneUsableAddressAmongAlternativesIsEnough(t *testing.T) {
	r := newRig(t)
	unusable := []btpxml.Address{{Binding: "urn:example:queue", Location: "orders"}, {Binding: btpxml.BindingTemporal, Location: "workflow:payroll"}}
	tx := r.begin(btpxml.Atom)
	enrol := r.service.enrol(tx.ID(), "a")
	enrol.InferiorAddresses = append(slices.Clone(unusable), enrol.InferiorAddresses...)
	kit.Equal(t, "replies to ENROL", r.post(enrol), nil)
	under := tx.Context()
	under.SuperiorAddresses = append(slices.Clone(unusable), under.SuperiorAddresses...)
	r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{Under: &under}, "b")
	kit.Equal(t, "the address kept", r.status(tx).Inferiors[0].Address, r.service.url)
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.service.told(btpxml.Confirm, "a", "b")
}

func TestAFaultFoundInParsingReachesTheReplyAddress(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Cohesion, "a")
	mailbox := btpxml.HTTPAddress(r.service.url)
	confirm, err := btpxml.Marshal(btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID(), ReplyAddress: &mailbox})
	kit.Must(t, err)
	misspelt := strings.ReplaceAll(string(confirm), "report-hazard", "report-hazards")
	response, err := http.Post(r.url, "text/xml", strings.NewReader(misspelt))
	kit.Must(t, err)
	kit.Must(t, response.Body.Close())
	kit.Equal(t, "the fault", r.service.hears("", btpxml.Fault).FaultType, btpxml.FaultUnknownParameter)
	kit.Equal(t, "the state", r.status(tx).State, btpxml.StateActive)
}
