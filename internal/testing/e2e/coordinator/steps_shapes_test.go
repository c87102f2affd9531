package coordinator

import (
	"context"
	"encoding/json"
	"strconv"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// final makes the hotel's prepare an act that cannot be undone. Its books say "held" once that is done.
func (h *restHotel) final(name string) steps.Inferior {
	return steps.Inferior{Name: name, HTTP: &steps.HTTP{Final: &steps.Request{URL: h.url}}}
}

func cardRig(t *testing.T, fail func(context.Context, steps.Step, steps.Work) error) (*rig, *cards) {
	c := &cards{fail: fail}
	return newRigWith(t, setup{register: c.register}), c
}

func TestAFinalThatMayHaveRunIsTheOnlyThingThatDecides(t *testing.T) {
	t.Parallel()
	for name, accident := range map[string]func(named) error{
		"cancelled":  func(tx named) error { return tx.temporal.CancelWorkflow(tx.ctx, tx.id, "") },
		"terminated": func(tx named) error { return tx.temporal.TerminateWorkflow(tx.ctx, tx.id, "", "by accident") },
	} {
		t.Run("its task is lost, and the workflow is "+name, func(t *testing.T) {
			r := newRig(t)
			stock, rail := r.restHotel(), r.restHotel().answers(steps.Prepare, 200, 409, 200)
			tx := r.named().start(atomOf(steps.Prepare, stock.inferior("stock"), rail.final("ticket")))
			tx.until("the stock is held", func(s btp.Status) bool { return s.Inferiors[0].Status == "prepared" })
			lost := r.loseTask(func() error { return accident(tx) })
			tx.send(btp.SignalConfirmTransaction, "{}")
			lost()
			kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
			tx.endsAs(btp.Confirmed)
			kit.Equal(t, "the stock's books", stock.books(), oneSold)
			kit.Equal(t, "the tickets", rail.books(), map[string]int{"held": 1})
		})
	}
	t.Run("one that no worker takes does not outlast the time limit", func(t *testing.T) {
		r := newRig(t)
		stock := r.restHotel()
		ticket := steps.Inferior{Name: "ticket", Activities: &steps.Activities{Final: "Issue", TaskQueue: "nobody-" + r.queue}}
		input := atomOf(steps.Confirm, stock.inferior("stock"), ticket)
		input.TimeLimit = steps.Duration(2 * time.Second)
		kit.Contains(t, r.named().start(input).endsAs(btp.Cancelled).Reason, "the time limit passed")
		kit.Equal(t, "holds that are left", stock.books()["held"], 0)
	})
	t.Run("an activity refuses only by a non-retryable error", func(t *testing.T) {
		r, c := cardRig(t, func(ctx context.Context, _ steps.Step, _ steps.Work) error {
			if activity.GetInfo(ctx).Attempt > 1 {
				t.Error("Temporal has retried a final, which the node could then not call back")
			}
			return temporal.NewNonRetryableApplicationError("sold out", "", nil)
		})
		stock := r.restHotel()
		ticket := steps.Inferior{Name: "ticket", Activities: &steps.Activities{Final: "card-prepare"}, After: []string{"stock"}}
		result := r.named().start(atomOf(steps.Confirm, stock.inferior("stock"), ticket)).endsAs(btp.Cancelled)
		kit.Contains(t, result.Reason, "ticket refused: sold out")
		kit.Equal(t, "the stock's books", stock.books(), oneFreed)
		kit.Contains(t, string(c.seen(steps.Prepare)[0].Earlier["stock"]), `"id":`)
	})
}

func TestAReportBySignalEndsAStep(t *testing.T) {
	r := newRig(t)
	h := r.restHotel().answers(steps.Confirm, 500)
	tx := r.named().start(atomOf(steps.Confirm, h.inferior("hotel")))
	id := tx.until("confirm has failed", func(s btp.Status) bool { return s.Inferiors[0].Delivery.LastError != "" }).Inferiors[0].ID
	tx.send(btp.SignalReport, `{"inferior": %q, "is": "captured"}`, id)
	refused := tx.until("the signal has its reply", func(s btp.Status) bool { return len(s.Signals) == 1 })
	kit.Contains(t, refused.Signals[0].Reply.FaultText, `is: must be "held"`)
	tx.send(btp.SignalReport, `{"inferior": %q, "is": "confirmed"}`, id)
	tx.endsAs(btp.Confirmed)
}

func TestAHoldThatArrivesAfterGivingUpIsCancelled(t *testing.T) {
	started, release := make(chan struct{}), make(chan struct{})
	r, c := cardRig(t, func(_ context.Context, step steps.Step, _ steps.Work) error {
		if step == steps.Prepare {
			close(started)
			<-release
		}
		return nil
	})
	tx := r.named().start(atomOf(steps.Confirm, card("card", `{"id":"7"}`)))
	<-started
	id := tx.until("it is preparing", func(s btp.Status) bool { return len(s.Inferiors) == 1 }).Inferiors[0].ID
	kit.Must(t, r.gateway.Resolve(r.ctx, tx.id, id, "too slow"))
	close(release)
	tx.endsAs(btp.Cancelled)
	kit.Equal(t, "the offer that cancel got", string(c.seen(steps.Cancel)[0].Offer), `{"id":"7"}`)
}

func TestACancelThatLeftALostTaskExplainsA404(t *testing.T) {
	r := newRig(t)
	h := r.restHotel().answers(steps.Cancel, 200, 404)
	tx := r.named().start(atomOf(steps.Prepare, h.inferior("hotel")))
	tx.prepared(1)
	lost := r.loseTask(func() error { return nil })
	tx.send(btp.SignalCancelTransaction, "{}")
	lost()
	tx.endsAs(btp.Cancelled)
	kit.Equal(t, "the attention", tx.until("it has ended", func(btp.Status) bool { return true }).Attention, "")
}

// chain returns steps that each come after the one before, listed last first.
func chain(length int, step func(name string) steps.Inferior) []steps.Inferior {
	inferiors := make([]steps.Inferior, length)
	for at := range inferiors {
		inferiors[at] = step(strconv.Itoa(at))
		if at < length-1 {
			inferiors[at].After = []string{strconv.Itoa(at + 1)}
		}
	}
	return inferiors
}

func TestEachStepOfAChainAddsLittleToHistory(t *testing.T) {
	const length, maxEventsPerStep = 30, 24
	r, c := cardRig(t, nil)
	tx := r.named().start(atomOf(steps.Confirm, chain(length, func(name string) steps.Inferior { return card(name, name) })...))
	tx.endsAs(btp.Confirmed)
	for at, work := range c.seen(steps.Confirm) {
		kit.Equal(t, "the next to confirm", work.Data, json.RawMessage(strconv.Itoa(length-1-at)))
	}
	if events := r.eventCount(tx.id); events > length*maxEventsPerStep {
		t.Errorf("a chain of %d steps took %d events", length, events)
	}
}
