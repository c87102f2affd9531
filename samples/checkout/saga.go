package checkout

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// Saga is Checkout in plain Temporal, with the same care for lost answers, slow carriers and holds that lapse.
func Saga(ctx workflow.Context, order Order) (ticket Ticket, err error) {
	var a *Activities
	key := workflow.GetInfo(ctx).WorkflowExecution.RunID
	// No call is cut short by the workflow's cancellation, since its answer says what there is to undo.
	always, _ := workflow.NewDisconnectedContext(workflow.WithStartToCloseTimeout(ctx, time.Minute))
	fourTimes := workflow.WithRetryPolicy(always, temporal.RetryPolicy{MaximumAttempts: 4})

	// Each undo is noted before its call, which may take effect and still fail.
	var undo []func() workflow.Future
	onFailure := func(activity any, args ...any) {
		undo = append(undo, func() workflow.Future { return workflow.ExecuteActivity(always, activity, args...) })
	}
	defer func() {
		for _, step := range slices.Backward(undo) {
			err = errors.Join(err, step().Get(always, nil))
		}
	}()

	var stock Reservation
	onFailure(a.Cancel, warehouse, key)
	if err := workflow.ExecuteActivity(fourTimes, a.ReserveStock, key, order).Get(always, &stock); err != nil {
		return Ticket{}, err
	}
	onFailure(a.Cancel, loyalty, key)
	points := workflow.ExecuteActivity(fourTimes, a.RedeemPoints, key, order)
	// A payment can be voided only by its ID, so this is repeated until it answers.
	card := workflow.ExecuteActivity(always, a.Authorise, key, order)
	var quotes []workflow.Future
	for _, name := range order.Carriers {
		onFailure(a.Cancel, name, key)
		inTime := workflow.WithScheduleToCloseTimeout(fourTimes, time.Minute)
		quotes = append(quotes, workflow.ExecuteActivity(inTime, a.QuoteVan, key, name, stock.Depot))
	}

	var payment Payment
	declined := card.Get(always, &payment)
	if declined == nil {
		onFailure(a.Settle, payment, "void")
	}
	var carrier string
	var cheapest Quote
	for at, future := range quotes {
		var quote Quote
		if future.Get(always, &quote) == nil && (carrier == "" || quote.Cents < cheapest.Cents) {
			carrier, cheapest = order.Carriers[at], quote
		}
	}
	if err := cmp.Or(points.Get(always, nil), declined); err != nil {
		return Ticket{}, err
	}
	if carrier == "" {
		return Ticket{}, refusal("NoCarrier", "no carrier has made an offer")
	}
	if err := awaitReview(ctx, workflow.NewTimer(ctx, stock.Expires.Sub(workflow.Now(ctx)))); err != nil {
		return Ticket{}, err
	}

	// The ticket decides, so it is repeated until it answers. The card is charged only once the stock is ours.
	if err := workflow.ExecuteActivity(always, a.IssueTicket, key).Get(always, &ticket); err != nil {
		return Ticket{}, err
	}
	if err := workflow.ExecuteActivity(always, a.Confirm, warehouse, key).Get(always, nil); err != nil {
		return Ticket{}, temporal.NewNonRetryableApplicationError("a ticket is out, but no stock", "Mixed", err)
	}
	undo = nil
	last := []workflow.Future{
		workflow.ExecuteActivity(always, a.Settle, payment, "capture"),
		workflow.ExecuteActivity(always, a.Confirm, carrier, key),
	}
	for _, name := range order.Carriers {
		if name != carrier {
			last = append(last, workflow.ExecuteActivity(always, a.Cancel, name, key))
		}
	}
	for _, step := range last {
		err = errors.Join(err, step.Get(always, nil))
	}
	return ticket, err
}
