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

// page is what the console reads of a node.
type page struct {
	Name, Attention string
	Allowed         map[string]bool
	Inferiors       []struct {
		Label, Branch string
		Selectable    bool
		Allowed       map[string]bool
		Delivery      btp.Delivery
	}
	Journal struct{ Entries []entry }
	Deeds   []struct {
		By, Kind, Whom, Note, LastError string
	}
	Above []struct {
		Name             string
		Here, CancelsToo bool
	}
	Below []page
}

type entry struct {
	Kind, InferiorName, Error string
	Sent, Failed              bool
	Details                   []struct{ Name, Text string }
}

func (tx transaction) page() page {
	tx.t.Helper()
	return decode[page](tx.t, tx.call(tx.t, tx.route("/overview?messages=true&tree=true"), ""))
}

// with returns the messages to and from an Inferior, each as its kind and details.
func (p page) with(name string) (messages []string) {
	for _, e := range p.Journal.Entries {
		if e.InferiorName != name {
			continue
		}
		message := e.Kind
		for _, detail := range e.Details {
			message += " " + detail.Name + "=" + detail.Text
		}
		if e.Failed {
			message += " failed: " + e.Error
		}
		messages = append(messages, message)
	}
	return messages
}

func (p page) deeds() (all []string) {
	for _, deed := range p.Deeds {
		all = append(all, strings.TrimSuffix(deed.By+"|"+deed.Kind+"|"+deed.Whom, "|"))
	}
	return all
}

func TestASlowCallIsOneAttempt(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	release := f.stall(t, "/hotel/confirm")
	tx := plain.beginSteps(t, `"type": "atom"`, f.inferior("hotel", ""), f.inferior("card", ""))
	tx.ask("confirm", "{}")
	tx.awaitRepeat(0)
	waiting := tx.page()
	hotel := waiting.Inferiors[0]
	kit.Equal(t, "the attempts", []int{hotel.Delivery.Attempts, f.got("/hotel/confirm")}, []int{1, 1})
	kit.Equal(t, "the messages", waiting.with("hotel"), []string{"prepare", "prepared", "confirm"})
	kit.Equal(t, "whether it can be given up", hotel.Allowed["giveUp"], false)
	release()
	tx.end(btp.Confirmed)
	kit.Equal(t, "whether any has failed", slices.ContainsFunc(tx.page().Journal.Entries, func(e entry) bool { return e.Failed }), false)
}

func TestASlowMessageIsOneAttempt(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	released := make(chan struct{})
	f.handle(obliging, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-released:
		case <-t.Context().Done():
		}
		servePartners(w, r)
	})
	tx := plain.begin(t, btpxml.Cohesion, "slow to vote")
	enrol := tx.enrolment(freshID(), "Airline", obliging)
	enrol.InferiorAddresses = []btpxml.Address{btpxml.HTTPAddress(f.url + obliging + "?superior=" + tx.id)}
	tx.exchange(t, enrol)
	tx.ask("prepare", "{}")
	tx.awaitRepeat(0)
	waiting := tx.page()
	kit.Equal(t, "the attempts", waiting.Inferiors[0].Delivery.Attempts, 1)
	kit.Equal(t, "the messages", waiting.with("Airline"), []string{"enrol", "prepare"})
	close(released)
	kit.Eventually(t, "it votes", func() bool { return tx.status().Inferiors[0].Status == btpxml.StatePrepared })
}

func TestAStepsMessagesHoldWhatWasSaid(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	f.answer("/hotel/prepare", http.StatusOK, `{"price": 465}`)
	f.answer("/hotel/confirm", http.StatusInternalServerError, "")
	f.answer("/card/prepare", http.StatusPaymentRequired, "")
	tx := plain.beginSteps(t, `"type": "cohesion", "then": "prepare"`,
		f.inferior("hotel", `, "data": {"pin": "s3cret"}`), f.inferior("card", ""))
	tx.ask("confirm", fmt.Sprintf(`{"inferiors": [{"id": %q, "terms": {"nights": 3}}]}`, tx.inferiorID(0)))
	kit.Eventually(t, "the confirm fails", func() bool { return tx.status().Inferiors[0].Delivery.LastError != "" })
	f.answer("/hotel/confirm", http.StatusGone, "")
	tx.end(btp.Mixed)

	hotel := tx.page().with("hotel")
	kit.Equal(t, "the vote", hotel[:2], []string{"prepare", "prepared price=465"})
	kit.Contains(t, hotel[2], "confirm nights=3 failed: ")
	kit.Contains(t, hotel[2], "500")
	kit.Contains(t, hotel[len(hotel)-1], "hazard reason=")
	kit.Contains(t, hotel[len(hotel)-1], "410")
	kit.Equal(t, "the confirms", len(hotel)-3, f.got("/hotel/confirm"))
	kit.Contains(t, tx.page().with("card")[1], "402")
	if body := tx.call(t, tx.route("/journal"), "").body; strings.Contains(body, "s3cret") {
		t.Errorf("the data shows in %s", body)
	}
}

func TestTheTopOfATreeReachesALeaf(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	f.answer("/van/confirm", http.StatusInternalServerError, "")
	c := plain.supplyChain(t, f)
	c.shipper.tireOut()
	c.order.awaitRepeat(1)

	top := c.order.page()
	kit.Equal(t, "the nodes below", []string{top.Below[0].Name, top.Below[1].Name}, []string{"Supplier", "Shipper"})
	kit.Equal(t, "whether Shipper needs attention", top.Below[1].Attention != "", true)
	for _, message := range top.with("Supplier") {
		if strings.Contains(message, "failed") {
			t.Errorf("a message to a healthy node is %s", message)
		}
	}
	kit.Eventually(t, "the attempts are those that were made", func() bool {
		return c.shipper.page().Inferiors[0].Delivery.Attempts == f.got("/van/confirm")
	})

	retried := len(c.shipper.status().Actions)
	c.order.call(t, c.order.route("/retry"), "{}", "BTP-Client", "console").expect(t, http.StatusOK, "")
	kit.Equal(t, "what Shipper was asked", c.shipper.page().deeds()[retried:], []string{"the console|retry"})
	c.order.call(t, c.order.route("/retry"), fmt.Sprintf(`{"inferior": %q}`, c.van), "BTP-Client", "console").
		expect(t, http.StatusOK, "")
	kit.Equal(t, "what Shipper was asked next", c.shipper.page().deeds()[retried+1:], []string{"the console|retry|van"})

	c.order.ask("resolve", fmt.Sprintf(`{"inferior": %q, "note": "sent by rail"}`, c.van))
	gaveUp := c.shipper.page().Deeds[retried+2]
	kit.Equal(t, "the deed", []string{gaveUp.Kind, gaveUp.Whom, gaveUp.Note}, []string{"give-up", "van", "sent by rail"})
	kit.Contains(t, gaveUp.LastError, "500")
	kit.Contains(t, c.shipper.status().Inferiors[0].Delivery.LastError, "500")
}

func TestAnInnerNodeKnowsWhatCancelsWithIt(t *testing.T) {
	t.Parallel()
	trip := plain.begin(t, btpxml.Cohesion, "Trip")
	above := trip.inner("Order").inner("Supplier").page().Above
	kit.Equal(t, "the nodes above", fmt.Sprint(above), "[{Order true true} {Trip true false}]")
}

func TestNoNoteIsDroppedUnsaid(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	f.answer("/unnamed/confirm", http.StatusGone, "")
	const short, long = 20, 25
	tx := plain.beginSteps(t, `"type": "atom"`, slices.Repeat([]string{f.inferior("", "")}, short+long)...)
	tx.ask("confirm", "{}")
	tx.end(btp.Mixed)
	inferiors := tx.status().Inferiors
	resolve := func(at int, note string) {
		tx.ask("resolve", fmt.Sprintf(`{"inferior": %q, "note": %q}`, inferiors[at].ID, note))
	}
	for at := range short {
		resolve(at, fmt.Sprint("refund ", at))
	}
	kit.Equal(t, "the first note", tx.status().Notes[0].Text, "refund 0")
	for at := range long {
		resolve(short+at, strings.Repeat("x", 1000))
	}
	status := tx.status()
	kit.Equal(t, "whether some notes were dropped", status.NotesDropped > 0, true)
	kit.Equal(t, "the notes", len(status.Notes)+status.NotesDropped, short+long)
	kit.Equal(t, "the actions", len(status.Actions)+status.ActionsDropped, 1+short+long)
}

func TestEveryDecisionIsListedWithoutTokens(t *testing.T) {
	t.Parallel()
	tx, ids := plain.trip(t)
	for _, id := range ids[:2] {
		tx.ask("cancel", fmt.Sprintf(`{"inferiors": [{"id": %q}]}`, id))
	}
	tx.exchange(t, btpxml.Message{
		Kind: btpxml.ConfirmTransaction, TransactionID: tx.transactionID, Inferiors: []btpxml.Item{{ID: ids[2]}, {ID: ids[4]}},
	})
	tx.end(btp.Confirmed)
	kit.Equal(t, "the deeds", tx.page().deeds(), []string{
		"the application|cancel-inferiors|Swift Air", "the application|cancel-inferiors|Gull Airways",
		"the application|confirm|Hotel Miradouro and Coast Cars",
	})
	tx.call(t, tx.route("/cancel"), "{}").expect(t, http.StatusUnprocessableEntity, "it was already confirmed, by the application")
}

func TestAConfirmCanBeRefusedIfAnOfferHasGone(t *testing.T) {
	t.Parallel()
	f := startFirms(t)
	tx := plain.beginSteps(t, `"type": "cohesion", "then": "prepare"`,
		f.inferior("hotel", ""), f.inferior("flight", `, "holdFor": "1s"`))
	kit.Eventually(t, "the offer lapses", func() bool { return !tx.page().Inferiors[1].Selectable })
	both := fmt.Sprintf(`{"unlessGone": true, "inferiors": [{"id": %q}, {"id": %q}]}`, tx.inferiorID(0), tx.inferiorID(1))
	tx.call(t, tx.route("/confirm"), both).expect(t, http.StatusUnprocessableEntity, "flight can no longer be confirmed")
	kit.Equal(t, "the hotel", tx.status().Inferiors[0].Status, btpxml.StatePrepared)

	hotel := fmt.Sprintf(`{"unlessGone": true, "inferiors": [{"id": %q}]}`, tx.inferiorID(0))
	for range 2 {
		tx.call(t, tx.route("/confirm"), hotel).expect(t, http.StatusOK, `"outcome":"confirmed"`)
	}
}

func TestAReadOnlyCallerIsOfferedNothing(t *testing.T) {
	t.Parallel()
	tx := stock.mixed(t, "for looking at")
	tx.token = viewerSecret
	tx.call(t, "api/v1/session", "").expect(t, http.StatusOK, `"name":"viewer","readOnly":true,"reachesTemporal":true`)
	for _, route := range []string{"", "/overview"} {
		view := decode[page](t, tx.call(t, tx.route(route), ""))
		if offered := fmt.Sprint(view.Allowed, view.Inferiors[1].Allowed); strings.Contains(offered, "true") {
			t.Errorf("%q offers %s", route, offered)
		}
	}
}
