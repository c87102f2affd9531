package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp/kb"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTheShellsFilesAreServed(t *testing.T) {
	for _, link := range regexp.MustCompile(`(?:src|href)="([^"#]+)"`).FindAllStringSubmatch(plain.call(t, "", "").body, -1) {
		plain.call(t, link[1], "").expect(t, http.StatusOK, "")
	}
}

func TestPagesInChromium(t *testing.T) {
	kit.NeedsTool(t, "Chromium")
	chromium := startChromium(t)
	// These two count on what leads the list of those that need attention.
	t.Run("resolve", func(t *testing.T) { resolveFromTheList(t, openTab(chromium, t)) })
	t.Run("lost", func(t *testing.T) { settleALostTransaction(t, openTab(chromium, t)) })
	for name, use := range map[string]func(*testing.T, tab){
		"sign in behind a proxy": signInBehindAProxy, "read-only": readOnly, "another origin": anotherOrigin,
		"book a trip": bookATrip, "crowd": pickFromACrowd, "hostile text": hostileTextStaysText, "idle": idleTabCostsLittle,

		"find": findAndSeeWhoResolved, "key and words": findByKeyAndWords, "keep the place": keepThePlace,
		"refused": refusedIsNoOutage, "why": sayWhyAndLeadToLists,

		"give up": giveUp, "slow": slowIsNotFailing, "dead selection": deadSelection, "unseen": selectionDiesUnseen,
		"decided meanwhile": decidedMeanwhile, "inner atom": cancelAnInnerAtom, "note limit": noteLimit,

		"steps": showSteps, "unnamed steps": unnamedSteps, "activity steps": activitySteps, "checkout": checkout,
		"leaf": mendALeafFromTheTop, "elsewhere": innerNodeElsewhere, "codec": behindACodec, "cluster": onASeparateCluster,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			use(t, openTab(chromium, t))
		})
	}
}

func checkbox(inferiorID string) string { return fmt.Sprintf("li[data-key=%q] input", inferiorID) }

func signInBehindAProxy(t *testing.T, b tab) {
	target, err := url.Parse(stock.Console)
	kit.Must(t, err)
	proxy := httptest.NewServer(http.StripPrefix("/ops/btp", httputil.NewSingleHostReverseProxy(target)))
	defer proxy.Close()
	b.visit(proxy.URL + "/ops/btp/#/?state=moved")
	b.press("[name=token]", "wrong"+kb.Enter)
	b.sees("[role=alert]", "not accepted")
	b.fits("sign in")
	b.press("[name=token]", kb.Backspace+kb.Backspace+kb.Backspace+kb.Backspace+kb.Backspace+secret+kb.Enter)
	b.sees(".empty", "No transaction matches")
	b.fits("empty")

	tx := stock.begin(t, btpxml.Atom, "Guarded")
	b.press("#find input", tx.transactionID+kb.Enter)
	b.sees("h1", "Guarded")
	if b.holds("(location.href + document.body.innerHTML).includes('" + tx.transactionID[len("urn:btp:transaction:"):] + "')") {
		t.Error("the transaction-identifier shows")
	}
	downloads := t.TempDir()
	b.do("allowing downloads", browser.SetDownloadBehavior(browser.SetDownloadBehaviorBehaviorAllow).WithDownloadPath(downloads))
	b.click("[name=download]")
	kit.Eventually(t, "the state is downloaded", func() bool {
		files, _ := filepath.Glob(filepath.Join(downloads, "node-state-*.xml"))
		return len(files) == 1
	})
	b.click("[name=cancel]")
	b.click("[name=go]")
	tx.end(btp.Cancelled)
	b.click("#sign-out")
	b.sees("h1", "Sign in")
}

func bookATrip(t *testing.T, b tab) {
	tx, ids := plain.trip(t)
	b.show(tx)
	b.sees("[name=confirm]:disabled", "Select to confirm")
	for _, at := range []int{1, 3, 4} {
		b.press(checkbox(ids[at]), " ")
	}
	tx.act("prepare", `{"all": true}`).expect(t, http.StatusOK, "")
	b.await("document.querySelectorAll('.member .badge.ready').length === 5")
	b.sees(".term", "price €189")
	if !b.holds(fmt.Sprintf("document.querySelectorAll('input:checked').length === 3 && document.activeElement.matches(%q)", checkbox(ids[4]))) {
		t.Error("an update has lost the selection or the focus")
	}
	b.do("looking away", evaluate("document.activeElement.blur()"))
	b.fits("trip")

	b.press(".message.ready[aria-label^=PREPARED]", kb.Enter)
	b.sees("dialog .xml", "urn:test:travel")
	b.fits("xml")
	b.press("dialog button", kb.Escape)
	b.click("[name=confirm]")
	b.sees("dialog", "Gull Airways")
	b.fits("confirm")
	b.click("[name=go]")
	tx.end(btp.Confirmed, btpxml.StateCancelled, btpxml.StateConfirmed, btpxml.StateCancelled, btpxml.StateConfirmed, btpxml.StateConfirmed)
	b.sees(".title .badge", "Confirmed")
	b.fits("confirmed")
}

func resolveFromTheList(t *testing.T, b tab) {
	tx := plain.mixed(t, "Order 1042")
	b.visit(plain.Console)
	b.sees(".urgent", "Order 1042")
	b.fits("list")
	b.click(fmt.Sprintf(".urgent tr[data-key=%q] a", tx.id))
	b.sees(".member.bad", "Cancel contradiction")
	b.fits("mixed")
	b.click("[name=resolve]")
	b.press("[name=note]", " ")
	b.click("[name=go]")
	b.sees("dialog [role=alert]", "A note is needed")
	b.press("[name=note]", "Sent by post")
	b.click("[name=go]")
	b.sees(".notes", "Sent by post")
	b.await("!document.querySelector('.notice')")
}

func giveUp(t *testing.T, b tab) {
	tx := plain.begin(t, btpxml.Atom, "Home cinema")
	tx.enrol("Installer", dead)
	inner := tx.inner("Retailer")
	inner.enrol("Screen maker", obliging)
	inner.enrol("Speaker maker", obliging)
	b.show(tx)
	b.sees("li li .member", "Speaker maker")
	b.click("[name=confirm]")
	b.click("[name=go]")
	b.sees(".delivery", "closed for maintenance")
	b.click("[name=retry]")
	b.sees(".toast", "being sent now")
	tx.tireOut()
	b.sees("[name=give-up]", "Give up")
	b.fits("stuck")
	b.click("[name=give-up]")
	b.press("[name=note]", "Booked by phone")
	b.click("[name=go]")
	tx.end(btp.Mixed)
	b.sees(".notes", "Booked by phone")
	b.await("!document.querySelector('dialog')")
	b.click(".member a")
	b.sees(".above", "Under Home cinema")
	b.fits("inner")
}

func hostileTextStaysText(t *testing.T, b tab) {
	const markup = `"><img id=planted src=x onerror=alert(1)></script>`
	tx := plain.begin(t, btpxml.Cohesion, markup+markup+markup)
	tx.enrol(markup+"\u202e", obliging, btpxml.NewQualifier("urn:test", "price", markup))
	b.show(tx)
	b.click("[name=prepare]")
	b.sees(".term", markup)
	b.sees(".member strong", markup+`\u202e`)
	b.fits("hostile")
	b.click(".message[aria-label^=PREPARED]")
	b.sees(".xml", "&lt;img id=planted")
	planted := b.holds("document.getElementById('planted')")
	b.visit(plain.Console + "#/?search=planted")
	b.sees("td mark", "planted")
	b.sees("td", markup)
	if planted || b.holds("document.getElementById('planted')") {
		t.Error("a name became markup")
	}
}

func pickFromACrowd(t *testing.T, b tab) {
	tx := plain.begin(t, btpxml.Cohesion, "Micropayments")
	tx.enrolCrowd(10_000)
	b.show(tx)
	b.click("[name=next]")
	b.sees(".pager", "51–100 of 10,000")
	b.click("[name=select-all]")
	b.sees("[name=confirm]", "Confirm 10,000 selected")
	b.fits("crowd")
	b.click("[name=select-none]")
	b.press("[name=search]", "r 999")
	b.await("document.querySelectorAll('li .member').length === 19")
	if !b.holds("document.activeElement.value === 'r 999'") {
		t.Error("an update has lost what was typed")
	}
	b.click("[name=select-all]")
	b.sees("[name=confirm]", "Confirm 19 selected")
}

func anotherOrigin(t *testing.T, b tab) {
	tx := plain.begin(t, btpxml.Atom, "Not yours")
	elsewhere := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html>") }))
	defer elsewhere.Close()
	b.visit(elsewhere.URL)
	b.do("posting", evaluate(fmt.Sprintf(
		`fetch(%q, {method: 'POST', mode: 'no-cors', body: '{}'}).finally(() => { document.title = 'sent' }).catch(() => {}), 0`,
		plain.Console+about("/cancel", tx.id))))
	b.await("document.title === 'sent'")
	if state := tx.status().State; state != btpxml.StateActive {
		t.Errorf("the transaction is %s", state)
	}
}
