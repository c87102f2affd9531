// Package checkout sells one order twice over: as a transaction, in [Checkout], and as the plain Temporal saga that it
// replaces, in [Saga]. Both reserve stock, redeem points, authorise a card, pick the cheapest carrier, wait for a fraud
// review, and issue a ticket that cannot be taken back.
package checkout

import (
	"cmp"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// Order is what a customer buys.
type Order struct {
	Item     string   `json:"item"`
	Cents    int      `json:"cents"`
	Points   int      `json:"points"`
	Carriers []string `json:"carriers"`
}

// Reservation is the warehouse's offer.
type Reservation struct {
	Depot string `json:"depot"`
	// Expires has the name by which a transaction knows when an offer lapses.
	Expires time.Time `json:"expires"`
}

// Payment is the card service's offer.
type Payment struct {
	ID string `json:"id"`
}

// Quote is a carrier's offer.
type Quote struct {
	Cents int `json:"cents"`
}

// Ticket is the customer's proof of purchase.
type Ticket struct {
	Number string `json:"number"`
}

// ReviewSignal carries the fraud review's answer: true lets the order go ahead.
const ReviewSignal = "review"

// awaitReview returns nil once the review has passed. It stops waiting if the order is lost meanwhile.
func awaitReview(ctx workflow.Context, lost workflow.Future) (err error) {
	var passed bool
	workflow.NewSelector(ctx).
		AddFuture(lost, func(f workflow.Future) {
			err = cmp.Or(f.Get(ctx, nil), refusal("Lapsed", "the stock's hold has lapsed"))
		}).
		AddReceive(workflow.GetSignalChannel(ctx, ReviewSignal),
			func(c workflow.ReceiveChannel, _ bool) { c.Receive(ctx, &passed) }).
		Select(ctx)
	if err == nil && !passed {
		return refusal("Fraud", "the review has rejected the order")
	}
	return err
}

// refusal is a "no" that no repeat would change.
func refusal(kind, text string) error {
	return temporal.NewNonRetryableApplicationError(text, kind, nil)
}
