package btptest_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func priced(t *testing.T, price any) []btpxml.Qualifier {
	q, err := btp.NewOffer(price)
	kit.Must(t, err)
	return []btpxml.Qualifier{q}
}

func bidders(t *testing.T) []btptest.Script {
	return []btptest.Script{
		{Name: "prompt", Offer: priced(t, 9), Hold: time.Hour},
		{Name: "slow", Offer: priced(t, 7), Delay: day},
		{Name: "garbled", Offer: priced(t, "cheap")},
	}
}

func wantPromptOffer(t *testing.T, votes []btp.InferiorStatus, asked time.Time) {
	t.Helper()
	offers, err := btp.Offers[int](votes, nil)
	kit.Must(t, err)
	kit.Equal(t, "the slow bidder", votes[1].Status, btpxml.StatePreparing)
	kit.Equal(t, "the offers", len(offers), 1)
	kit.Equal(t, "the price", offers[0].Value, 9)
	kit.Equal(t, "the expiry", offers[0].Expires.Sub(asked).Round(10*time.Minute), time.Hour)
	kit.Equal(t, "the qualifiers, with the name and the timeout", len(votes[0].Qualifiers), 3)
}

func TestASlowBidderDoesNotHoldAWorkflow(t *testing.T) {
	r := newRig(bidders(t)...)
	var votes []btp.InferiorStatus
	var asked, answered time.Time
	kit.Must(t, r.run(t, btp.Cohesion, func(ctx workflow.Context, tx *workflows.Transaction) (err error) {
		asked = workflow.Now(ctx)
		if votes, err = tx.PrepareWithin(ctx, btp.All(), 5*time.Minute); err != nil {
			return err
		}
		answered = workflow.Now(ctx)
		return tx.Decide(ctx, btp.Only(votes[0].ID))
	}))
	wantPromptOffer(t, votes, asked)
	kit.Equal(t, "the wait", answered.Sub(asked).Round(time.Minute), 5*time.Minute)
	r.wantStates(t, "confirmed cancelled cancelled")
}

// overHTTP begins a transaction at a Server, and enrols scripted Inferiors.
func overHTTP(t *testing.T, kind btpxml.TransactionType, scripts ...btptest.Script) *client.Transaction {
	server := btptest.NewServer()
	t.Cleanup(server.Close)
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	kit.Must(t, err)
	tx, err := c.Begin(t.Context(), kind, client.BeginOptions{})
	kit.Must(t, err)
	for _, script := range scripts {
		_, err := server.Inferior(script).Enrol(tx.Bind(t.Context()))
		kit.Must(t, err)
	}
	return tx
}

func TestASlowBidderDoesNotHoldAClient(t *testing.T) {
	tx := overHTTP(t, btp.Cohesion, bidders(t)...)
	var votes []btp.InferiorStatus
	kit.Eventually(t, "the prompt bidders have voted", func() bool {
		var err error
		votes, err = tx.PrepareWithin(t.Context(), btp.All(), 0)
		kit.Must(t, err)
		return votes[0].Status == btpxml.StatePrepared && votes[2].Status == btpxml.StatePrepared
	})
	wantPromptOffer(t, votes, time.Now())
}

func TestAClientLearnsWhoCancelled(t *testing.T) {
	tx := overHTTP(t, btp.Atom, btptest.Script{Name: "stock"}, btptest.Script{Name: "card\x7f<b>", Refuse: true})
	err := tx.Confirm(t.Context(), btp.All())
	kit.ErrorIs(t, err, btp.ErrCancelled)
	kit.Equal(t, "the error", err.Error(), `btp: the transaction was cancelled: card\x7f<b> refused`)
	status, err := tx.Status(t.Context())
	kit.Must(t, err)
	kit.Equal(t, "the reason", status.Reason, "card\x7f<b> refused")
}

func TestAWorkflowLearnsWhyItWasCancelled(t *testing.T) {
	for want, wait := range map[string]time.Duration{"seat withdrew: the offer expired": 2 * time.Hour, "the time limit passed": 101 * day} {
		t.Run(want, func(t *testing.T) {
			seat := btptest.Script{Name: "seat"}
			if wait < day {
				seat.Hold = time.Hour
			}
			var fromWait error
			err := newRig(seat, btptest.Script{}).run(t, btp.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
				_, err := tx.Prepare(ctx, btp.All())
				err = errors.Join(err, workflow.Sleep(ctx, wait), tx.Confirm(ctx, btp.All()))
				fromWait = tx.Wait(ctx)
				return err
			})
			kit.ErrorIs(t, err, btp.ErrCancelled)
			kit.Contains(t, err.Error(), want)
			kit.Contains(t, fmt.Sprint(fromWait), want)
		})
	}
}

func TestAnEnlistedRefusalSaysWhy(t *testing.T) {
	s := &shop{failures: map[string][]error{"hold": {temporal.NewNonRetryableApplicationError("sold out", "Stock", nil)}}}
	err := s.enlist(t, newRig(btptest.Script{}), func(ctx workflow.Context, tx *workflows.Transaction, _ string) error {
		return tx.Confirm(ctx, btp.All())
	})
	kit.Equal(t, "the error", fmt.Sprint(err), "btp: the transaction was cancelled: shop refused: sold out")
}

func TestWithNoOfferTheErrorSaysWhatCameOfTheFirst(t *testing.T) {
	_, err := btp.Offers[int]([]btp.InferiorStatus{{Name: "Grand", Status: btpxml.StateCancelled, Reason: "no\nvacancy"}}, nil)
	kit.ErrorIs(t, err, btp.ErrNoOffers)
	kit.Contains(t, err.Error(), `"Grand" is cancelled: no\nvacancy`)
	_, err = btp.Offers[int](nil, btp.ErrNotKnown)
	kit.ErrorIs(t, err, btp.ErrNotKnown)
}
