package checkout

import (
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/workflows"
)

// Checkout sells an order in one transaction.
func Checkout(ctx workflow.Context, order Order) (Ticket, error) {
	var s *Steps
	stock := workflows.Hold("stock", order, s.Reserve, s.Commit, s.Release)
	points := workflows.Do("points", order, s.Redeem, s.Refund).After(stock)
	card := workflows.Service[Payment]("card", "cards", order).After(stock)
	ticket := workflows.Final("ticket", order, s.Issue)
	var carriers workflows.Bids[Quote]
	for _, name := range order.Carriers {
		parcel := Parcel{Carrier: name, Stock: stock.Ref()}
		carriers = append(carriers, workflows.Hold(name, parcel, s.Quote, s.Ship, s.Drop).After(stock))
	}

	o := workflows.BeginOptions{Name: "Order", Participants: workflows.List(stock, points, card, carriers, ticket)}
	err := workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
		quotes, err := carriers.Offers(tx.PrepareWithin(ctx, btp.All(), time.Minute))
		if err != nil {
			return btp.Selection{}, err
		}
		cheapest := slices.MinFunc(quotes, func(a, b btp.Offer[Quote]) int { return a.Value.Cents - b.Value.Cents })
		chosen := btp.Only(stock.ID(), points.ID(), card.ID(), cheapest.ID, ticket.ID())
		return chosen, awaitReview(ctx, tx.Lost(ctx, chosen))
	})
	if err != nil {
		return Ticket{}, err
	}
	return ticket.Offer(ctx)
}
