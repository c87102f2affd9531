package node_test

import (
	"errors"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var errDown = errors.New("the service is down")

// downUntil fails a step of one Inferior until the workflow's clock has moved on from its start.
func downUntil(back time.Duration, step, name string) func(call) error {
	return func(c call) error {
		if c.step == step && c.Name == name && c.at < back {
			return errDown
		}
		return nil
	}
}

func TestTheTimeLimitFreesTheHoldsOnTimeAndNoSooner(t *testing.T) {
	r := newRig(t)
	r.at(30*day-time.Second, func() {
		status := r.status()
		kit.Equal(t, "the state", status.State, btpxml.StateActive)
		kit.Equal(t, "the deadline", status.Deadline, began.Add(30*day))
	})
	result := r.run(btp.Cancelled, `{"type": "atom", "timeLimit": "30d", "then": "prepare", "inferiors": [%s]}`, inferior("seat"))
	kit.Contains(t, result.Reason, "time limit")
	r.ran("seat", "hold", "free")
	kit.Equal(t, "when it was freed", r.callsOf("free", "seat")[0].at.Round(time.Second), 30*day)
}

func TestADecisionOutlivesTheTimeLimit(t *testing.T) {
	r := newRig(t)
	r.fail = downUntil(day, "sell", "seat")
	r.run(btp.Confirmed, `{"type": "atom", "timeLimit": "1m", "then": "confirm", "inferiors": [%s, %s]}`, inferior("seat"), inferior("room"))
	r.ran("seat", "hold", "sell")
	r.ran("room", "hold", "sell")
	kit.Equal(t, "the sales of the room", len(r.callsOf("sell", "room")), 1)
}

func TestAFailingOutcomeIsRepeatedEverMoreSlowlyAndNeedsAttentionMeanwhile(t *testing.T) {
	for step, c := range map[string]struct {
		signal  string
		outcome btp.Outcome
	}{
		"sell": {btp.SignalConfirmTransaction, btp.Confirmed},
		"free": {btp.SignalCancelTransaction, btp.Cancelled},
	} {
		t.Run(step, func(t *testing.T) {
			r := newRig(t)
			r.fail = downUntil(day, step, "seat")
			r.at(time.Second, func() { r.signal(c.signal, "{}") })
			r.at(time.Hour, func() {
				status := r.status()
				kit.Equal(t, "it needs attention", status.Attention != "", true)
				kit.Contains(t, status.Inferiors[0].Delivery.LastError, errDown.Error())
			})
			r.run(c.outcome, `{"type": "atom", "then": "prepare", "inferiors": [%s]}`, inferior("seat"))
			kit.Equal(t, "attention at the end", r.status().Attention, "")

			calls := r.callsOf(step, "seat")
			first, last := calls[1].at-calls[0].at, calls[len(calls)-1].at-calls[len(calls)-2].at
			if first > 5*time.Second || last < time.Minute || last > 30*time.Minute {
				t.Errorf("the pauses grew from %s to %s", first, last)
			}
		})
	}
}

func TestAnOfferLapsesAfterItsTime(t *testing.T) {
	brief, lasting := inferior("brief", `"holdFor": "10m"`), inferior("lasting")
	t.Run("an atom cancels", func(t *testing.T) {
		r := newRig(t)
		r.run(btp.Cancelled, `{"type": "atom", "then": "prepare", "inferiors": [%s, %s]}`, brief, lasting)
		r.ran("lasting", "hold", "free")
		kit.Equal(t, "when it was freed", r.callsOf("free", "brief")[0].at.Round(time.Minute), 10*time.Minute)
	})
	t.Run("a cohesion goes on", func(t *testing.T) {
		r := newRig(t)
		r.at(time.Hour, func() { r.signal(btp.SignalConfirmTransaction, "{}") })
		r.run(btp.Confirmed, `{"type": "cohesion", "then": "prepare", "inferiors": [%s, %s]}`, brief, lasting)
		r.ran("brief", "hold", "free")
		r.ran("lasting", "hold", "sell")
	})
	t.Run("a confirm in time keeps it", func(t *testing.T) {
		r := newRig(t)
		r.fail = downUntil(time.Hour, "sell", "lasting")
		r.at(9*time.Minute, func() { r.signal(btp.SignalConfirmTransaction, "{}") })
		r.run(btp.Confirmed, `{"type": "atom", "then": "prepare", "inferiors": [%s, %s]}`, brief, lasting)
		r.ran("brief", "hold", "sell")
	})
}

func TestCancellingTheWorkflowCancelsOnlyWhatIsUndecided(t *testing.T) {
	for then, want := range map[string]struct {
		outcome btp.Outcome
		step    string
	}{"prepare": {btp.Cancelled, "free"}, "confirm": {btp.Confirmed, "sell"}} {
		t.Run(then, func(t *testing.T) {
			r := newRig(t)
			r.fail = downUntil(time.Hour, want.step, "seat")
			r.at(time.Minute, r.env.CancelWorkflow)
			r.run(want.outcome, `{"type": "atom", "then": %q, "inferiors": [%s]}`, then, inferior("seat"))
			r.ran("seat", "hold", want.step)
		})
	}
}
