package workflows_test

import (
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/workflows"
)

func BookCheapest(ctx workflow.Context, hotels []string) (booked string, err error) {
	var rooms workflows.Bids[Room]
	for _, hotel := range hotels {
		rooms = append(rooms, workflows.Hold(hotel, hotel, HoldRoom, BookRoom, FreeRoom))
	}
	o := workflows.BeginOptions{Participants: workflows.List(rooms)}
	err = workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
		offers, err := rooms.Offers(tx.PrepareWithin(ctx, btp.All(), time.Minute))
		if err != nil {
			return btp.Selection{}, err
		}
		best := slices.MinFunc(offers, func(a, b btp.Offer[Room]) int { return a.Value.Price - b.Value.Price })
		booked = best.Name
		return btp.Only(best.ID), nil
	})
	return booked, err
}
