package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// holdLoads keeps the page as it is, as when the operator is quicker than its next load.
func (b tab) holdLoads() {
	b.t.Helper()
	b.do("holding the page's loads", evaluate(`window.realFetch = fetch;
		window.fetch = (url, init) => url.includes('/overview') ? new Promise(() => {}) : realFetch(url, init);
		document.dispatchEvent(new Event('visibilitychange'))`))
}

func slowIsNotFailing(t *testing.T, b tab) {
	f := startFirms(t)
	release := f.stall(t, "/hotel/prepare")
	tx := plain.beginSteps(t, `"type": "cohesion"`, f.inferior("hotel", ""))
	tx.ask("prepare", "{}")
	tx.awaitRepeat(0)
	b.show(tx)
	b.sees(".delivery", "Sending PREPARE · 1 attempt")
	b.lacks("[name=give-up], .message.failed")
	release()
	b.sees(".member .badge", "Prepared")
	// A repeat that falls due between the answer and its report does leave.
	b.await(fmt.Sprintf(`document.querySelectorAll('.message[title="PREPARE to hotel"]').length === %d`, f.got("/hotel/prepare")))
}

// withdrawn ticks a hotel and a flight, of which the test then withdraws the flight.
func withdrawn(t *testing.T, b tab) (tx transaction, withdraw func()) {
	tx, ids := plain.trip(t)
	tx.call(t, tx.route("/prepare"), "{}").expect(t, http.StatusOK, "")
	b.show(tx)
	b.press(checkbox(ids[0]), " ")
	b.press(checkbox(ids[2]), " ")
	b.click("[name=confirm]")
	b.sees("dialog", "Swift Air")
	return tx, func() { tx.exchange(t, btpxml.Message{Kind: btpxml.Cancelled, SuperiorID: tx.id, InferiorID: ids[0]}) }
}

func deadSelection(t *testing.T, b tab) {
	tx, withdraw := withdrawn(t, b)
	withdraw()
	b.sees("dialog [role=alert]", "Swift Air can no longer be confirmed")
	b.sees("[name=go]:disabled", "")
	b.click("[name=back]")
	b.sees("[name=confirm]:disabled", "Confirm 2 selected")
	b.fits("gone")
	b.click("[name=untick-gone]")
	b.press("[name=confirm]:enabled", kb.Enter)
	b.press("[name=go]", kb.Enter)
	tx.end(btp.Confirmed)
	b.sees(".title .badge", "Confirmed")
	b.await("document.activeElement.matches('h1')")
}

func selectionDiesUnseen(t *testing.T, b tab) {
	tx, withdraw := withdrawn(t, b)
	b.holdLoads()
	withdraw()
	b.click("[name=go]")
	b.sees("dialog [role=alert]", "Swift Air can no longer be confirmed")
	b.lacks("[name=go]")
	kit.Equal(t, "the hotel", tx.status().Inferiors[2].Status, btpxml.StatePrepared)
}

func decidedMeanwhile(t *testing.T, b tab) {
	for _, c := range []struct{ button, carrier, heading, reason string }{
		{"confirm", contrary, "The outcome is mixed", "Carrier"},
		{"cancel", obliging, "That was not done", "It was already confirmed, by the application"},
	} {
		tx := plain.begin(t, btpxml.Atom, "Overtaken")
		tx.enrol("Warehouse", obliging)
		tx.enrol("Carrier", c.carrier)
		b.show(tx)
		b.click(fmt.Sprintf("[name=%s]", c.button))
		b.holdLoads()
		tx.exchange(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.transactionID})
		kit.Eventually(t, "it ends", func() bool { return tx.status().Outcome != "" })
		b.click("[name=go]")
		b.sees("dialog h2", c.heading)
		b.sees("dialog [role=alert]", c.reason)
		b.await("document.querySelectorAll('dialog button').length === 1 && document.activeElement.name === 'close'")
	}
	b.fits("overtaken")
}

func cancelAnInnerAtom(t *testing.T, b tab) {
	order := plain.begin(t, btpxml.Atom, "Order 88")
	shipper := order.inner("Supplier").inner("Shipper")
	b.show(shipper)
	b.sees(".above", "Under Order 88 › Supplier")
	b.click("[name=cancel]")
	b.sees("dialog h2", "Cancel Shipper, and all of Order 88?")
	b.sees("dialog .above-too", "also cancels Supplier and Order 88")
	b.fits("cancel inner")
	b.click("[name=go]")
	order.end(btp.Cancelled)
}

func readOnly(t *testing.T, b tab) {
	open, _ := stock.trip(t)
	mixed := stock.mixed(t, "Only for looking at")
	b.visit(stock.Console)
	b.press("[name=token]", viewerSecret+kb.Enter)
	b.sees("#who", "viewerRead-only")
	for _, tx := range []transaction{open, mixed} {
		b.show(tx)
		b.lacks(".actions button, .member button, .member input, .selection")
	}
	b.fits("read-only")
}

func unnamedSteps(t *testing.T, b tab) {
	f := startFirms(t)
	tx := plain.beginSteps(t, `"type": "cohesion", "then": "prepare"`,
		f.inferior("", ""), f.inferior("", ""), f.inferior("seat", ""), f.inferior("seat", ""))
	b.show(tx)
	b.sees(".heads", "Step 2")
	b.click("[name=select-all]")
	b.click("[name=confirm]")
	b.sees("dialog ul", "Step 1Step 2seat (no. 3)seat (no. 4)")
}

func noteLimit(t *testing.T, b tab) {
	b.show(plain.mixed(t, "Much to say"))
	b.sees("#who", "No sign-in")
	b.click("[name=resolve]")
	b.sees("#note-limit", "0 of 1,000 bytes")
	b.do("pasting", evaluate(fmt.Sprintf("document.querySelector('[name=note]').value = %q", strings.Repeat("é", 500))))
	b.press("[name=note]", "!")
	b.sees("#note-limit.why", "1,001 of 1,000 bytes")
	b.sees("[name=note]:invalid", "")
}
