package workflows_test

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/workflows"
)

func BookCheapest(ctx workflow.Context, hotels []string) (string, error) {
	var rooms []workflows.Participant
	for _, hotel := range hotels {
		rooms = append(rooms, workflows.ActivitySteps(hotel, hotel, HoldRoom, BookRoom, FreeRoom))
	}
	tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Participants: rooms})
	if err != nil {
		return "", err
	}
	offers, err := btp.Offers[Room](tx.Prepare(ctx, btp.All()))
	if err != nil {
		return "", err // a workflow that ends cancels what it has not decided
	}
	best := slices.MinFunc(offers, func(a, b btp.Offer[Room]) int { return a.Value.Price - b.Value.Price })
	return best.Name, tx.Confirm(ctx, btp.Only(best.ID))
}
