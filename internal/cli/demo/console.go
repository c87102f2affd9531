package demo

import (
	"context"
	"errors"

	"github.com/temporal-btp/btp/samples/stage"
	"github.com/temporal-btp/btp/samples/travel"
)

// runWithConsole is the demo for someone with a browser. Ending it is no failure.
func (d *demo) runWithConsole(ctx context.Context) error {
	tell := d.sample.run
	if d.sample.name == samples[0].name {
		tell = d.leaveUndecided
	}
	if err := d.show(ctx, tell); err != nil && (ctx.Err() == nil || errors.Is(err, errDisagree)) {
		return err
	}
	if ctx.Err() == nil {
		d.page.heading("The console is up")
		d.page.pairs([][2]string{{d.coordinator.Console, "the transaction's tree and messages"}, {"Ctrl-C", "stop, and remove everything"}})
	}
	<-ctx.Done()
	return nil
}

func (d *demo) leaveUndecided(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
	trip, err := travel.Plan(ctx, s, travel.Firms())
	if err != nil {
		return stage.Outcome{}, err
	}
	if err := d.timeline.catchUp(ctx); err != nil {
		return stage.Outcome{}, err
	}
	d.page.heading("The offers are held, and the decision is yours")
	d.page.pairs([][2]string{
		{d.coordinator.Console, "open Trip, then confirm the offers that you want, or cancel"},
		{"Ctrl-C", "stop, and remove everything"},
	})
	d.page.line("")
	d.page.line("  Or from another terminal:")
	d.page.line("  temporal-btp cancel --temporal " + d.coordinator.Temporal + " \\\n      " + trip.ID())
	outcome, err := trip.Wait(ctx)
	if err == nil {
		d.timeline.paragraph("You have decided.")
	}
	return outcome, err
}
