// Package supplychain orders parts from within a factory's own long-running Temporal workflow. The tree
// has three levels: the factory's atom, the supplier's Sub-coordinator, and under that the supplier's
// order book and a shipper, whom the factory never hears of.
package supplychain

import (
	"context"

	"go.temporal.io/sdk/activity"
	temporal "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/samples/stage"
	"github.com/temporal-btp/btp/worker"
)

// Terms is what the three firms want and can do.
type Terms struct {
	// Days are those on which the factory can take delivery, best first.
	Days []string
	// Lorries is how many the shipper has free on each day.
	Lorries map[string]int
	// SignOff is the manager's answer.
	SignOff bool
}

// Demo returns the terms of the demo.
func Demo() Terms {
	return Terms{Days: []string{"Monday", "Thursday"}, Lorries: map[string]int{"Tuesday": 1, "Thursday": 2}, SignOff: true}
}

// Run starts the three firms, and the factory's workflow.
func Run(ctx context.Context, s *stage.Stage, terms Terms) (stage.Outcome, error) {
	supplier, err := openSupplier(ctx, s, terms.Lorries)
	if err != nil {
		return stage.Outcome{}, err
	}
	mux, url, err := s.Listen(ctx)
	if err != nil {
		return stage.Outcome{}, err
	}

	// The factory has a coordinator of its own: the plugin, in its own worker.
	coordinator := worker.New(s.Temporal, worker.Options{URL: url + "/btp", Logger: s.Logger})
	mux.Handle("POST /btp", coordinator)
	queue := "factory at " + url
	w := sdkworker.New(s.Temporal, queue, sdkworker.Options{Plugins: []sdkworker.Plugin{coordinator}})
	w.RegisterWorkflow(procure)
	w.RegisterActivity(&factory{stage: s, supplier: supplier.URL, signOff: terms.SignOff})
	if err := w.Start(); err != nil {
		return stage.Outcome{}, err
	}
	s.OnClose(w.Stop)

	s.Say("The factory starts a workflow of its own, which begins an atom for each order.")
	run, err := s.Temporal.ExecuteWorkflow(ctx, temporal.StartWorkflowOptions{TaskQueue: queue}, procure, terms.Days)
	if err != nil {
		return stage.Outcome{}, err
	}
	var p Procurement
	if err := run.Get(ctx, &p); err != nil {
		return stage.Outcome{}, err
	}
	// A refusal goes up the tree at once, while the supplier may still be compensating.
	return p.outcome(), s.Settle(ctx)
}

// outcome expects the supplier to have kept every order, even those that were cancelled.
func (p Procurement) outcome() stage.Outcome {
	outcome := stage.Outcome{Summary: "No order went through."}
	if p.Day != "" {
		outcome = stage.Bought([]stage.Entry{parts(p.OrderID, p.Day), lorry(p.OrderID, p.Day)}, "The parts come on %s.", p.Day)
	}
	for day, id := range p.Cancelled {
		kept := parts(id, day)
		kept.State = stage.Cancelled
		kept.Note = compensated
		outcome.Entries = append(outcome.Entries, kept)
	}
	return outcome
}

// factory holds the workflow's activities.
type factory struct {
	stage    *stage.Stage
	supplier string
	signOff  bool
}

// PlaceOrder is an ordinary HTTP call. Its ctx brings the CONTEXT from the workflow.
func (f *factory) PlaceOrder(ctx context.Context, day string) (string, error) {
	f.stage.Say("It orders parts for %s. The supplier books them at once, and calls a shipper.", day)
	return stage.Call(ctx, f.supplier, day)
}

// ReportCancelled tells the factory's planners.
func (f *factory) ReportCancelled(_ context.Context, day string) error {
	f.stage.Say("The order for %s is off. The supplier keeps it on file, marked as cancelled.", day)
	return nil
}

// AskManager stands for a person who might take weeks. This one answers at once.
func (f *factory) AskManager(ctx context.Context, day string) error {
	f.stage.Say("All are prepared for %s. The workflow waits for a manager's signal, for weeks if need be.", day)
	return f.stage.Temporal.SignalWorkflow(ctx, activity.GetInfo(ctx).WorkflowExecution.ID, "", signOffSignal, f.signOff)
}
