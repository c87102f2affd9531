package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func timeInAnHour() time.Time { return time.Now().Add(time.Hour) }

func findAndSeeWhoResolved(t *testing.T, b tab) {
	tx := stock.mixed(t, "Commande de Noël")
	b.visit(stock.Console)
	b.press("[name=token]", secret+kb.Enter)
	b.sees("h1", "Transactions")
	for _, text := range []string{tx.shortID(), "DE NOEL"} {
		b.search(text)
		b.sees(".all h2", text)
		b.await("document.querySelectorAll('.all tbody tr').length === 1")
	}
	b.sees("#who", "on-call")
	b.fits("search")
	b.click(".all td a")
	b.click("[name=resolve]")
	b.press("[name=note]", "Sent by post")
	b.click("[name=go]")
	b.sees(".notes li", "Sent by poston-call resolved the transaction")
	b.sees(fmt.Sprintf(".facts a[href=%q]", temporalUI+"/namespaces/default/workflows/"+url.PathEscape(tx.id)), "Open in Temporal")
	b.fits("resolved")
	b.click("#sign-out")
}

func showSteps(t *testing.T, b tab) {
	firms := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch r.URL.Path {
		case "/hotel/hold":
			fmt.Fprint(w, `{"price": 465, "room": "double, 3 nights"}`)
		case "/card/hold":
			http.Error(w, "card declined", http.StatusPaymentRequired)
		case "/hotel/confirm":
			http.Error(w, "closed for maintenance", http.StatusServiceUnavailable)
		}
	}))
	defer firms.Close()
	step := `{"name": "NAME", "http": {"prepare": {"url": "URL/NAME/hold"}, "confirm": {"url": "URL/NAME/confirm"}, "cancel": {"url": "URL/NAME/cancel"}}}`
	inferiors := strings.ReplaceAll(step, "NAME", "hotel") + "," + strings.ReplaceAll(step, "NAME", "card")
	begun := decode[btp.Status](t, plain.call(t, "api/v1/transactions",
		`{"type": "cohesion", "name": "Weekend", "then": "prepare", "inferiors": [`+strings.ReplaceAll(inferiors, "URL", firms.URL)+`]}`))
	tx := transaction{rig: plain, t: t, id: begun.ID}
	tx.act("confirm", `{"inferiors": ["`+begun.Inferiors[0].ID+`"]}`).expect(t, http.StatusOK, "")
	b.show(tx)
	b.sees(".term", "room double, 3 nights")
	b.sees(".reason", "402")
	b.sees(".delivery .why", "503")
	b.sees(".message.failed", "CONFIRM failed")
	if b.holds("[...document.querySelectorAll('.message.good')].some(m => m.title.includes('to hotel'))") {
		t.Error("a message that failed is green")
	}
	b.sees("[name=retry]", "Retry now")
	b.fits("steps")
	kit.Must(t, plain.gateway.Resolve(t.Context(), tx.id, begun.Inferiors[0].ID, "the test is over"))
}

func settleALostTransaction(t *testing.T, b tab) {
	tx := plain.begin(t, btpxml.Atom, "to be lost")
	_, err := plain.Client.WorkflowService().DeleteWorkflowExecution(t.Context(), &workflowservice.DeleteWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.id},
	})
	kit.Must(t, err)
	kit.Eventually(t, "the workflow is deleted", func() bool {
		_, err := plain.Client.DescribeWorkflowExecution(t.Context(), tx.id, "")
		return err != nil
	})
	tx.exchange(t, btpxml.Message{Kind: btpxml.Prepared, SuperiorID: tx.id, InferiorID: "urn:example:warehouse:4711"})
	alarm := plain.raiseAlarm(t)
	alarm.listed("attention=true")
	tx.listed("attention=true")
	kit.Eventually(t, "it is counted", tx.isCounted)

	b.visit(plain.Console + "#/?attention=true")
	b.sees("tbody tr:first-child", "another store")
	b.fits("attention")
	b.click(fmt.Sprintf("tr[data-key=%q] a", tx.id))
	b.sees("li .member", "It has sent PREPARED")
	b.fits("lost")
	b.click("[name=settle]")
	b.press("[name=outcome]", "Co")
	b.press("[name=note]", "Payment 4711 was taken")
	b.fits("settle")
	b.click("[name=go]")
	tx.end(btp.Confirmed)
	b.sees(".title .badge", "Confirmed")

	b.visit(plain.Console + "#/transaction/" + url.QueryEscape(alarm.id))
	b.sees(".notice", "another store")
	b.fits("alarm")
	b.click("[name=clear]")
	b.press("[name=note]", "A forgery")
	b.click("[name=go]")
	b.sees(".toast", "The alarm is cleared")
}

// A day passes on a clock that the page is given, so the test takes none of it.
func idleTabCostsLittle(t *testing.T, b tab) {
	b.visit(plain.Console)
	b.sees("h1", "Transactions")
	b.do("pacing a day", evaluate(`import('./pace.js').then(({ Pace }) => {
		const realNow = Date.now;
		let now = realNow(), loads = 0;
		Date.now = () => now;
		const pace = new Pace();
		for (const end = now + 86400e3; now < end; now += pace.pause(180e3)) {
			pace.recordLoad(0, String(loads++));
		}
		pace.touch();
		pace.recordLoad(8000, '');
		window.paced = { loads, afterTouch: pace.pause(180e3) };
		Date.now = realNow;
	}), 0`))
	b.await("window.paced?.loads < 600 && paced.afterTouch <= 1500")

	// A load of the page before may still be under way, so only the new page's requests count.
	b.do("hiding the tab", evaluate(`Object.defineProperty(document, 'hidden', { value: true, configurable: true });
		window.calls = 0;
		window.realFetch = fetch;
		window.fetch = (...request) => (request[0].includes('state=open') && calls++, realFetch(...request));
		location.hash = '#/?state=open'`))
	b.sees(".list", "Loading")
	b.await("document.title.includes('Paused') || document.title.includes('Not updating')")
	if b.holds("calls > 0") {
		t.Error("a hidden tab has loaded its page")
	}
	b.do("showing the tab", evaluate(`delete document.hidden; document.dispatchEvent(new Event('visibilitychange'))`))
	b.sees(".all h2", "Matching transactions")
	b.await("calls > 0")
}
