// Package entertainment builds a home entertainment system one part at a time. Each shop's shortlist
// is a Sub-composer, in which the buyer keeps one model. The atom above them is the one final buy.
package entertainment

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

// Run picks the cheapest model in stock at each shop, and buys them all if they fit the budget.
func Run(ctx context.Context, s *stage.Stage, shops []Shop, budget stage.Money) (stage.Outcome, error) {
	s.Say("The buyer begins an atom: the whole system, or none of it.")
	system, err := s.BTP.Begin(ctx, btpxml.Atom, client.BeginOptions{Name: "System"})
	if err != nil {
		return stage.Outcome{}, err
	}
	var basket []stage.Entry
	for _, shop := range shops {
		kept, err := visit(ctx, s, system, shop)
		if errors.Is(err, errSoldOut) {
			s.Say("%s has nothing in stock, so the buyer gives up.", shop.Name)
			return stage.Outcome{Summary: "Nothing was bought: a part is sold out."}, system.Cancel(ctx)
		} else if err != nil {
			return stage.Outcome{}, err
		}
		basket = append(basket, kept)
	}
	total := stage.Total(basket)
	if total > budget {
		s.Say("At %s the system is over the budget of %s. One cancel frees every part.", total, budget)
		return stage.Outcome{Summary: "Nothing was bought: the system costs too much."}, system.Cancel(ctx)
	}
	s.Say("At %s the system is within the budget of %s. One confirm buys every part.", total, budget)
	return stage.Bought(basket, "The system is bought for %s.", total), system.Confirm(ctx, btp.All())
}

var errSoldOut = errors.New("sold out")

// visit holds a shortlist, and releases all of it but the model that it returns.
func visit(ctx context.Context, s *stage.Stage, system *client.Transaction, shop Shop) (stage.Entry, error) {
	url, err := shop.open(ctx, s)
	if err != nil {
		return stage.Entry{}, err
	}
	s.Say("At %s a shortlist is held in a Sub-composer. The cheapest stays, and the rest go back.", shop.Name)
	shortlist, err := s.BTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Name: shop.Part, Under: new(system.Context())})
	if err != nil {
		return stage.Entry{}, err
	}
	for _, model := range shop.Models {
		if _, err := stage.Call(shortlist.Bind(ctx), url, model.Name); err != nil && !errors.Is(err, stage.ErrRefused) {
			return stage.Entry{}, err
		}
	}
	status, err := shortlist.Status(ctx)
	if err != nil {
		return stage.Entry{}, err
	}
	offers := stage.Offers(status.Inferiors, btpxml.StatePrepared)
	slices.SortStableFunc(offers, func(a, b stage.Entry) int { return cmp.Compare(a.Price, b.Price) })
	switch len(offers) {
	case 0:
		return stage.Entry{}, errSoldOut
	case 1:
		return offers[0], nil
	default:
		return offers[0], shortlist.CancelInferiors(ctx, stage.Select(offers[1:]))
	}
}
