package console_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
	"go.temporal.io/sdk/activity"
	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func member(inferiorID string) string { return fmt.Sprintf("li[data-key=%q] > .member", inferiorID) }

func (b tab) note(text string) {
	b.t.Helper()
	b.press("[name=note]", text)
	b.click("[name=go]")
}

// read opens a message, checks what it holds, and closes it.
func (b tab) read(message, text string) {
	b.t.Helper()
	b.press(message, kb.Enter)
	b.sees("dialog", text)
	b.press("dialog button", kb.Escape)
	b.await("!document.querySelector('dialog')")
}

func mendALeafFromTheTop(t *testing.T, b tab) {
	f := startFirms(t)
	f.answer("/van/confirm", http.StatusInternalServerError, "")
	c := plain.supplyChain(t, f)
	c.shipper.tireOut()
	b.show(c.order)
	b.sees(".notice.below", "Shipper")
	b.sees(".notice.below .culprit", "van")
	b.await("document.title.includes('(!) Order 77')")
	b.lacks(".message.failed")
	b.fits("below")

	b.click("[name=retry]")
	b.sees(".toast", "in the nodes below")
	actions := c.shipper.status().Actions
	kit.Equal(t, "who last retried Shipper", actions[len(actions)-1].By, "the console")

	f.answer("/van/confirm", http.StatusGone, "")
	b.click(member(c.van) + " [name=retry-inferior]")
	c.order.end(btp.Mixed)
	b.click(member(c.van) + " [name=resolve-inferior]")
	b.note("Sent by rail")
	b.sees(".notes li", "Sent by railthe console resolved van in Shipper")
	b.await("!document.querySelector('.notice')")
	b.fits("mended")
}

func innerNodeElsewhere(t *testing.T, b tab) {
	f := startFirms(t)
	f.answer("/van/confirm", http.StatusInternalServerError, "")
	order := plain.beginSteps(t, `"type": "atom", "name": "Order 99"`, f.inferior("bank", ""))
	shipper := stock.under(order, "Far Shipper", f.inferior("van", ""))

	b.visit(stock.Console + "#/transaction/" + shipper.id)
	b.press("[name=token]", secret+kb.Enter)
	b.sees(".above", plain.URL)
	b.lacks(".above a")
	b.click("[name=cancel]")
	b.sees("dialog .above-too", "also cancels the Superior at another coordinator")

	order.ask("confirm", "{}")
	b.sees("dialog [role=alert]", "This can no longer be done")
	b.show(order)
	b.sees(".member", "Inner node at 127.0.0.1")
	b.click("[name=retry]")
	b.sees(".toast", "does not reach the Inferiors of Far Shipper")
	b.lacks(".message.failed")
	f.answer("/van/confirm", http.StatusOK, "")
	shipper.ask("retry", "{}")
	order.end(btp.Confirmed)
}

// registerActivities adds the steps of a seat, whose confirm always fails.
func registerActivities(w sdkworker.Worker) {
	for name, step := range map[string]func(context.Context, steps.Work) (map[string]string, error){
		"HoldSeat": func(context.Context, steps.Work) (map[string]string, error) {
			return map[string]string{"seat": "14C"}, nil
		},
		"BookSeat": func(context.Context, steps.Work) (map[string]string, error) {
			return nil, errors.New("the airline is down")
		},
		"FreeSeat": func(context.Context, steps.Work) (map[string]string, error) { return nil, nil },
	} {
		w.RegisterActivityWithOptions(step, activity.RegisterOptions{Name: name})
	}
}

func activitySteps(t *testing.T, b tab) {
	tx := transaction{rig: plain, t: t, id: "flight-" + freshID()}
	seat := steps.Inferior{Name: "seat", Activities: &steps.Activities{Prepare: "HoldSeat", Confirm: "BookSeat", Cancel: "FreeSeat"}}
	_, err := plain.Client.ExecuteWorkflow(t.Context(),
		sdkclient.StartWorkflowOptions{ID: tx.id, TaskQueue: payload.DefaultTaskQueue}, payload.NodeWorkflow,
		steps.Input{Type: "atom", Name: "Flight", Then: steps.Confirm, Inferiors: []steps.Inferior{seat}})
	kit.Must(t, err)
	tx.awaitRepeat(0)
	b.show(tx)
	b.sees(".term", "seat 14C")
	b.sees(".delivery .why", "the airline is down")
	b.read(".message[title^=PREPARED]", "14C")
	b.read(".message.failed", "It failed: the airline is down")
	tx.tireOut()
	b.click("[name=give-up]")
	b.note("Booked by phone")
	b.sees(".notes li", "gave up on seat")
	b.sees(".notes .last-error", "the airline is down")
	b.sees(".delivery .why", "the airline is down")
	if b.holds("/resolved/i.test(document.querySelector('.side').textContent)") {
		t.Error("giving up shows as resolving")
	}
	b.fits("given up")
}

func checkout(t *testing.T, b tab) {
	f := startFirms(t)
	release := f.stall(t, "/stock/prepare")
	f.answer("/ticket/final", http.StatusBadGateway, "")
	f.answer("/card/confirm", http.StatusGone, "")
	tx := plain.beginSteps(t, `"type": "atom", "name": "Checkout", "timeLimit": "10m"`,
		f.inferior("stock", ""), f.inferior("points", "", "do", "undo"), f.inferior("card", `, "after": ["stock"]`),
		f.inferior("ticket", "", "final"))
	card, ticket := member(tx.inferiorID(2)), member(tx.inferiorID(3))
	b.show(tx)
	b.sees(".shape", "do and undo")
	b.click("[name=extend]")
	b.press("[name=timeLimit]", "soon"+kb.Enter)
	b.sees("dialog [role=alert]", "duration")
	b.do("emptying the field", evaluate("document.querySelector('[name=timeLimit]').value = ''"))
	b.press("[name=timeLimit]", "3h"+kb.Enter)
	b.sees(".facts", "Time limit in 3\u00a0h")
	kit.Equal(t, "whether the limit has moved", time.Until(tx.status().Deadline) > 2*time.Hour, true)

	b.click("[name=confirm]")
	b.click("[name=go]")
	b.sees(card+" .shape", "Waiting for stock")
	b.fits("checkout")
	release()
	b.sees(ticket+" .delivery", "Sending FINAL")
	b.sees(".message", "DO")
	tx.tireOut()
	b.click(ticket + " [name=settle-inferior]")
	b.press("[name=outcome]", "It h")
	b.fits("final")
	b.note("The ticket was printed")
	b.sees(".notes li", "The ticket was printed")

	b.click(card + " [name=retry-inferior]")
	b.sees("dialog", "new idempotency key")
	f.answer("/card/confirm", http.StatusOK, "")
	b.click("[name=go]")
	b.sees(card+" .badge", "Confirmed")
	b.sees(".notes li", "retried card")
}
