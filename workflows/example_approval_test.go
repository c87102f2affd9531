package workflows_test

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/workflows"
)

func BookOnceApproved(ctx workflow.Context, hotel string) error {
	room := workflows.Hold("room", hotel, HoldRoom, BookRoom, FreeRoom).HoldFor(3 * 24 * time.Hour)
	o := workflows.BeginOptions{Participants: workflows.List(room), TimeLimit: 7 * 24 * time.Hour}
	return workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
		if _, err := room.Offer(ctx); err != nil {
			return btp.Selection{}, err
		}
		var err error
		workflow.NewSelector(ctx).
			AddReceive(workflow.GetSignalChannel(ctx, "approved"), func(workflow.ReceiveChannel, bool) {}).
			AddFuture(tx.Lost(ctx, btp.All()), func(lost workflow.Future) { err = lost.Get(ctx, nil) }).
			Select(ctx)
		return btp.All(), err
	})
}

// A manager approves a booking after two days, and another too late.
func Example_approval() {
	for _, delay := range []time.Duration{48 * time.Hour, 96 * time.Hour} {
		env := exampleEnvironment()
		btptest.New(env)
		env.RegisterActivity(HoldRoom)
		env.RegisterActivity(BookRoom)
		env.RegisterActivity(FreeRoom)
		env.RegisterDelayedCallback(func() { env.SignalWorkflow("approved", nil) }, delay)

		env.ExecuteWorkflow(BookOnceApproved, "Harbour")
		fmt.Println(env.GetWorkflowError() == nil)
	}
	// Output:
	// booking room 7 at Harbour
	// true
	// freeing room 7 at Harbour
	// false
}
