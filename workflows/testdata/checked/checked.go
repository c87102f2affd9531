// Package checked is a user's package, as .ci/workflowcheck gives it to Temporal's workflowcheck.
package checked

import (
	"context"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/workflows"
)

func Hold(context.Context, workflows.PrepareInput[string]) (int, error) { return 70, nil }
func Book(context.Context, workflows.ConfirmInput[string, int]) error   { return nil }
func Free(context.Context, workflows.CancelInput[string, int]) error    { return nil }

// Sound must pass.
func Sound(ctx workflow.Context) error {
	room := workflows.ActivitySteps("room", "double", Hold, Book, Free)
	tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Participants: []workflows.Participant{room}})
	if err != nil {
		return err
	}
	offers, err := btp.Offers[int](tx.Prepare(ctx, btp.All()))
	if err != nil {
		return tx.Cancel(ctx)
	}
	return tx.Confirm(ctx, btp.Only(offers[0].ID).WithTerms(offers[0].ID, "late arrival"))
}

// ReadsTheClock must be reported, though its mistake is inside a call of ours.
func ReadsTheClock(ctx workflow.Context) error {
	return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
		return workflow.ExecuteActivity(ctx, "Call", time.Now()).Get(ctx, nil)
	})
}
