// Package travel books a trip and a night out in one cohesion. The agent gathers more offers than it
// needs, changes the plan halfway, and confirms the cheapest. It drives the transaction with Temporal
// signals, as a program in any language could.
package travel

import (
	"context"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

var (
	journey  = []string{"flight", "room", "car"}
	nightOut = []string{"dinner", "play"}
	nightIn  = []string{"takeaway", "film"}
)

// Trip is a cohesion whose offers are in.
type Trip struct {
	stage  *stage.Stage
	tx     *client.Transaction
	firms  []Firm
	urls   map[string]string
	needs  []string
	offers []stage.Entry
}

// Run plans a trip with the firms, and books it.
func Run(ctx context.Context, s *stage.Stage, firms []Firm, seat string) (stage.Outcome, error) {
	trip, err := Plan(ctx, s, firms)
	if err != nil {
		return stage.Outcome{}, err
	}
	return trip.Book(ctx, seat)
}

// Plan gathers offers, and leaves the decision open.
func Plan(ctx context.Context, s *stage.Stage, firms []Firm) (_ *Trip, err error) {
	t := &Trip{stage: s, firms: firms, urls: map[string]string{}, needs: slices.Concat(journey, nightOut)}
	for _, firm := range firms {
		if t.urls[firm.Name], err = firm.open(ctx, s); err != nil {
			return nil, err
		}
	}
	s.Say("The agent begins a cohesion and calls the firms, which enrol in it.")
	if t.tx, err = s.BTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Name: "Trip"}); err != nil {
		return nil, err
	}
	if err := t.call(ctx, t.needs); err != nil {
		return nil, err
	}
	s.Say("It signals for offers. A firm holds a place and names its price, or refuses.")
	if err := t.prepare(ctx); err != nil {
		return nil, err
	}
	if why := t.whyEveningIsOff(); why != "" {
		return t, t.changePlan(ctx, why)
	}
	return t, nil
}

// whyEveningIsOff says why the night out is off, if it is.
func (t *Trip) whyEveningIsOff() string {
	if _, ok := stage.Cheapest(t.offers, nightOut...); !ok {
		return "The dinner or the play is sold out"
	}
	room, ok := stage.Cheapest(t.offers, "room")
	if ok && !slices.ContainsFunc(t.firms, func(f Firm) bool { return f.Name == room[0].Firm && f.InTown }) {
		return "The best room to be had is out of town"
	}
	return ""
}

// changePlan swaps the evening for another, while the rest of the trip stays held.
func (t *Trip) changePlan(ctx context.Context, why string) error {
	t.stage.Say("%s, so the plan changes: no dinner or play, but a takeaway and a film. "+
		"The other offers stay held, in the same cohesion.", why)
	dropped := slices.DeleteFunc(t.offers, func(e stage.Entry) bool { return !slices.Contains(nightOut, e.Item) })
	if len(dropped) > 0 {
		if _, err := t.signal(ctx, btp.SignalCancelInferiors, stage.Select(dropped)); err != nil {
			return err
		}
	}
	t.needs = slices.Concat(journey, nightIn)
	if err := t.call(ctx, nightIn); err != nil {
		return err
	}
	return t.prepare(ctx)
}

// Book confirms the cheapest offer for each need, or cancels if a need has none.
func (t *Trip) Book(ctx context.Context, seat string) (stage.Outcome, error) {
	chosen, complete := stage.Cheapest(t.offers, t.needs...)
	if !complete {
		t.stage.Say("Part of the trip cannot be had, so the agent cancels all of it.")
		return stage.Outcome{Summary: "No trip was booked."}, t.decide(ctx, btp.SignalCancelTransaction, btp.All(), btp.Cancelled)
	}
	flight := &chosen[slices.Index(t.needs, "flight")]
	flight.Note = "seat " + seat
	t.stage.Say("The agent confirms the cheapest of each, with seat %s on %s. The rest are cancelled.", seat, flight.Firm)
	err := t.decide(ctx, btp.SignalConfirmTransaction, stage.Select(chosen).With(flight.ID, seatQualifier(seat)), btp.Confirmed)
	return stage.Bought(chosen, "The trip is booked for %s.", stage.Total(chosen)), err
}

// call asks each firm that sells one of the items to take part.
func (t *Trip) call(ctx context.Context, items []string) error {
	for _, firm := range t.firms {
		if slices.Contains(items, firm.Item) {
			if _, err := stage.Call(t.tx.Bind(ctx), t.urls[firm.Name], firm.Item); err != nil {
				return err
			}
		}
	}
	return nil
}
