// Package trading buys a stock and an option from whichever brokers bid lowest. Each bid is a one-shot
// reply with an expiry. The trader hands only the winners to the coordinator, so the rest cost it
// nothing: they lapse by themselves.
package trading

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

var instruments = []string{"stock", "option"}

// Run buys both instruments or neither, and waits for the other bids to lapse.
func Run(ctx context.Context, s *stage.Stage, brokers []Broker) (_ stage.Outcome, err error) {
	urls := make([]string, len(brokers))
	for at, broker := range brokers {
		if urls[at], err = broker.open(ctx, s); err != nil {
			return stage.Outcome{}, err
		}
	}
	s.Say("The trader begins a cohesion, and sends its CONTEXT to %d brokers.", len(brokers))
	tx, err := s.BTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Name: "Trade"})
	if err != nil {
		return stage.Outcome{}, err
	}
	bids := book{replies: map[string]btpxml.Message{}}
	for _, instrument := range instruments {
		from := len(bids.offers)
		for _, url := range urls {
			if err := bids.solicit(ctx, tx.Context(), url, instrument); err != nil {
				return stage.Outcome{}, err
			}
		}
		s.Say("Bids for the %s: %s.", instrument, list(bids.offers[from:]))
	}
	outcome, err := trade(ctx, s, tx, bids)
	if err != nil {
		return stage.Outcome{}, err
	}
	s.Say("Nobody answers the other bids. Each broker lets them lapse when their time is up.")
	return outcome, s.Settle(ctx)
}

func trade(ctx context.Context, s *stage.Stage, tx *client.Transaction, bids book) (stage.Outcome, error) {
	best, complete := stage.Cheapest(bids.offers, instruments...)
	if !complete {
		return stage.Outcome{Summary: "Nothing was bought: an instrument had no bid."}, tx.Cancel(ctx)
	}
	s.Say("The trader hands in the lowest of each, and confirms them together before they expire.")
	if err := tx.Take(ctx, bids.replies[best[0].ID], bids.replies[best[1].ID]); err != nil {
		return stage.Outcome{}, err
	}
	err := tx.Confirm(ctx, stage.Select(best))
	if errors.Is(err, btp.ErrCancelled) {
		return stage.Outcome{Summary: "Nothing was bought: a winning bid had lapsed."}, nil
	}
	return stage.Bought(best, "The stock is bought from %s, and the option from %s.", best[0].Firm, best[1].Firm), err
}

func list(offers []stage.Entry) string {
	var bids []string
	for _, offer := range offers {
		bids = append(bids, fmt.Sprintf("%s %s", offer.Firm, offer.Price))
	}
	return strings.Join(bids, ", ")
}
