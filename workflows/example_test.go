package workflows_test

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

// AskHotels asks every hotel for an offer, confirms the first that has one, and cancels the rest.
func AskHotels(ctx workflow.Context, hotels []string) (string, error) {
	tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{TimeLimit: time.Hour})
	if err != nil {
		return "", err
	}
	ctx = workflow.WithStartToCloseTimeout(tx.Bind(ctx), time.Minute)
	for _, hotel := range hotels {
		if err := workflow.ExecuteActivity(ctx, "AskHotel", hotel).Get(ctx, nil); err != nil {
			return "", err // a workflow that ends cancels what it has not decided
		}
	}
	offers, err := tx.Prepare(ctx, btp.All())
	if err != nil {
		return "", err
	}
	for _, offer := range offers {
		if offer.Status == btpxml.StatePrepared {
			return offer.Name, tx.Confirm(ctx, btp.Only(offer.ID))
		}
	}
	return "", tx.Cancel(ctx)
}

func exampleEnvironment() *testsuite.TestWorkflowEnvironment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	return suite.NewTestWorkflowEnvironment().SetTestTimeout(time.Minute)
}

// A cohesion of services that speak BTP, run against scripted hotels.
func ExampleTransaction_Bind() {
	env := exampleEnvironment()
	coordinator := btptest.New(env)
	hotels := map[string]*btptest.Inferior{
		"Grand":   coordinator.Inferior(btptest.Script{Name: "Grand", Refuse: true}),
		"Harbour": coordinator.Inferior(btptest.Script{Name: "Harbour", Delay: 10 * time.Minute}),
		"Station": coordinator.Inferior(btptest.Script{Name: "Station"}),
	}
	env.RegisterActivityWithOptions(func(ctx context.Context, hotel string) (string, error) {
		return hotels[hotel].Enrol(ctx)
	}, activity.RegisterOptions{Name: "AskHotel"})

	env.ExecuteWorkflow(AskHotels, []string{"Grand", "Harbour", "Station"})

	var booked string
	err := env.GetWorkflowResult(&booked)
	fmt.Println(booked, err, hotels["Grand"].State(), hotels["Harbour"].State(), hotels["Station"].State())
	// Output: Harbour <nil> cancelled confirmed cancelled
}

// Approve is an Inferior that waits for a person before it votes.
func Approve(ctx workflow.Context, e workflows.Enlistment[string]) (btp.Outcome, error) {
	return e.Serve(ctx, workflows.Steps[string]{
		Prepare: func(ctx workflow.Context, _ workflows.Work[string]) (workflows.Offer, error) {
			approval := workflow.GetSignalChannel(ctx, "approved")
			return workflows.Offer{}, workflow.Await(ctx, func() bool { return approval.Len() > 0 })
		},
	})
}

func ExampleEnlistment_Serve() {
	env := exampleEnvironment()
	btptest.New(env)
	env.RegisterWorkflow(Approve)
	var approver string
	env.RegisterDelayedCallback(func() { _ = env.SignalWorkflowByID(approver, "approved", nil) }, 21*24*time.Hour)

	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, workflows.BeginOptions{TimeLimit: 30 * 24 * time.Hour}, func(ctx workflow.Context) (err error) {
			approver, err = workflows.Enlist(ctx, workflows.Inferior{Workflow: Approve}, "a new crane")
			return err
		})
	})
	fmt.Println(env.GetWorkflowError())
	// Output: <nil>
}
