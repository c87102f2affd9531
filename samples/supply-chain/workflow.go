package supplychain

import (
	"cmp"
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

// signOffSignal carries a manager's yes or no. The order stays prepared for as long as that takes.
const signOffSignal = "sign-off"

// orderTimeLimit frees the supplier and the shipper if no manager ever answers.
const orderTimeLimit = 30 * 24 * time.Hour

// Procurement is what became of the factory's orders.
type Procurement struct {
	// Cancelled holds the inferior-identifiers of the orders that fell through, by day.
	Cancelled map[string]string
	// Day is that of the order that was confirmed, if one was, and OrderID its inferior-identifier.
	Day, OrderID string
}

// procure is the factory's own workflow. It tries one delivery day after another, each in a new atom.
// If it fails or is terminated, an undecided order cancels by itself.
func procure(ctx workflow.Context, days []string) (Procurement, error) {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: time.Minute,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	var f *factory
	p := Procurement{Cancelled: map[string]string{}}
	for _, day := range days {
		id, err := order(ctx, day)
		if !errors.Is(err, btp.ErrCancelled) {
			p.Day = day
			p.OrderID = id
			return p, err
		}
		p.Cancelled[day] = id
		if err := workflow.ExecuteActivity(ctx, f.ReportCancelled, day).Get(ctx, nil); err != nil {
			return p, err
		}
	}
	return p, nil
}

// order returns the supplier's identifier for the order, and btp.ErrCancelled if it fell through.
func order(ctx workflow.Context, day string) (id string, err error) {
	var f *factory
	tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Name: "Order", TimeLimit: orderTimeLimit})
	if err != nil {
		return "", err
	}
	if err := workflow.ExecuteActivity(tx.Bind(ctx), f.PlaceOrder, day).Get(ctx, &id); err != nil {
		return "", err
	}
	votes, err := tx.Prepare(ctx, btp.All())
	if err != nil {
		return "", err
	}
	var signed bool
	if len(votes) == 1 && votes[0].Status == btpxml.StatePrepared {
		if err := workflow.ExecuteActivity(ctx, f.AskManager, day).Get(ctx, nil); err != nil {
			return "", err
		}
		workflow.GetSignalChannel(ctx, signOffSignal).Receive(ctx, &signed)
	}
	if signed {
		return id, tx.Confirm(ctx, btp.All())
	}
	return id, cmp.Or(tx.Cancel(ctx), btp.ErrCancelled)
}
