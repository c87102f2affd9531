package console_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func (b tab) search(text string) {
	b.t.Helper()
	b.do("emptying the search box", evaluate("document.querySelector('#find input').value = ''"))
	b.press("#find input", text+kb.Enter)
}

func (b tab) hasRows(count int) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelectorAll('.all tbody tr').length === %d", count))
}

func keepThePlace(t *testing.T, b tab) {
	word := "w" + rand.Text()[:10]
	var last transaction
	for at := range 27 {
		last = plain.begin(t, btpxml.Atom, fmt.Sprintf("Parcel %d %s", at, word))
	}
	last.listed(search(word))
	b.visit(plain.Console + "#/?state=open")
	b.search(word)
	b.hasRows(25)
	b.click("[name=older]")
	onTheSecondPage := func() {
		t.Helper()
		b.sees(".pager", "Page 2")
		b.hasRows(2)
		b.await(fmt.Sprintf(`document.querySelector('#find input').value === %q && scrollY === 0 &&
			document.querySelector('[name=state]').value === 'open'`, word))
	}
	onTheSecondPage()
	b.do("reloading", chromedp.Reload())
	onTheSecondPage()
	b.click(".all td a")
	b.sees(".tree", "Parcel")
	b.do("going back", evaluate("history.back()"))
	onTheSecondPage()

	for range 2 {
		b.click(".all td a")
		b.click("[name=cancel]")
		b.click("[name=go]")
		b.sees(".title .badge", "Cancelled")
		b.click(".back")
		b.await("location.hash.includes('state=open') && document.querySelector('.pager, .all tbody')")
	}
	b.await("document.querySelector('.all tbody') && !document.querySelector('.all .empty')")

	b.press("[name=state]", "Moved")
	b.sees(".empty", "Search without the filters")
	b.do("going back", evaluate("history.back()"))
	b.await("document.querySelector('[name=state]').value !== 'moved'")
}

func findByKeyAndWords(t *testing.T, b tab) {
	tx := plain.begin(t, btpxml.Cohesion, "Order 1045 for Müller", btpxml.BusinessKey("urn:order:8841"))
	tx.enrolCrowd(60)
	tx.enrol("Zanzibar Freight", obliging)
	b.visit(plain.Console)
	for text, found := range map[string]string{
		"urn:order:8841": "key urn:order:8841", "1045 Müller": "name", "zanzibar": "Inferior",
	} {
		b.search(text)
		b.sees(".all h2", text)
		b.sees(fmt.Sprintf(".all tr[data-key=%q] .matched", tx.id), found)
	}
	b.sees(".all .key", "urn:order:8841")
	b.fits("found")
	b.click(".all td a")
	b.sees(".facts .key", "urn:order:8841")
	b.press("[name=search]", "zanz")
	b.await("document.querySelectorAll('li .member').length === 1")
	b.do("reloading", chromedp.Reload())
	b.await("document.querySelectorAll('li .member').length === 1 && document.querySelector('[name=search]').value === 'zanz'")
}

func refusedIsNoOutage(_ *testing.T, b tab) {
	for address, reason := range map[string]string{
		"#/?state=lost-in-space":                     "is not a state",
		"#/?page=2":                                  "not one that a list has given",
		"#/?search=" + strings.Repeat("x", 900):      "800 bytes",
		"#/transaction/" + strings.Repeat("x", 1100): "1000 bytes",
	} {
		b.visit(plain.Console + address)
		b.sees(".empty [role=alert]", reason)
		b.isNotWarning()
	}
	b.fits("refused")
}

func sayWhyAndLeadToLists(t *testing.T, b tab) {
	f := startFirms(t)
	f.answer("/courier/confirm", http.StatusBadGateway, "")
	tx := plain.beginSteps(t, `"type": "atom", "name": "Order 2077"`, f.inferior("card", ""), f.inferior("courier", ""))
	tx.ask("confirm", "{}")
	tx.tireOut()
	row := fmt.Sprintf(".all tr[data-key=%q]", tx.id)
	for _, tile := range []string{"attention=true", "state=in-doubt", "state=open"} {
		b.visit(plain.Console + "#/?state=moved")
		b.click(fmt.Sprintf(".tile[href$=%q]", tile))
		b.sees(".all h2", "Matching")
		b.await(fmt.Sprintf("location.hash.endsWith(%q)", tile))
		b.search("Order 2077")
		b.sees(row+" .culprit", "courier")
	}
	b.sees(row+" .culprit", "502")
	b.sees(row+" .since", "Since")
	b.sees(row+" .runbook[href$='runbook.md#failing']", "What to do")
	b.fits("why")

	f.answer("/courier/confirm", http.StatusOK, "")
	b.click(row + " .name")
	b.sees(".tree", "courier")
	kit.Must(t, tx.gateway.Retry(t.Context(), tx.id))
	tx.end(btp.Confirmed)
	b.sees(".title .badge", "Confirmed")
}
