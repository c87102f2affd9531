package samples_test

import (
	"context"
	"slices"
	"testing"

	"github.com/temporal-btp/btp/samples/stage"
	"github.com/temporal-btp/btp/samples/travel"
)

// trip is the demo's, after changes to the named firms.
func trip(changes map[string]func(*travel.Firm)) story {
	firms := travel.Firms()
	for name, change := range changes {
		change(&firms[slices.IndexFunc(firms, func(f travel.Firm) bool { return f.Name == name })])
	}
	return func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
		return travel.Run(ctx, s, firms, "3C")
	}
}

func soldOut(f *travel.Firm) { f.Free = 0 }
func hasRoom(f *travel.Firm) { f.Free = 1 }

func TestTravelChangesThePlanWhenTheHotelInTownIsFull(t *testing.T) {
	t.Parallel()
	tell(t, trip(nil),
		"Kestrel Air: flight $245.00 cancelled", "Puffin Air: flight $189.00 confirmed seat 3C",
		"Airport Hotel: room $125.00 confirmed", "Harbour Cars: car $48.00 confirmed",
		"Corner Bistro: dinner $70.00 cancelled", "Lyric Theatre: play $55.00 cancelled",
		"Noodle Express: takeaway $22.00 confirmed", "Star Cinema: film $12.00 confirmed")
}

func TestTravelFollowsPricesAndKeepsAPlanThatWorks(t *testing.T) {
	t.Parallel()
	fareWar := func(f *travel.Firm) { f.Price = 18899 * stage.Cent }
	tell(t, trip(map[string]func(*travel.Firm){"Kestrel Air": fareWar, "Old Town Hotel": hasRoom}),
		"Kestrel Air: flight $188.99 confirmed seat 3C", "Puffin Air: flight $189.00 cancelled",
		"Old Town Hotel: room $110.00 confirmed", "Airport Hotel: room $125.00 cancelled", "Harbour Cars: car $48.00 confirmed",
		"Corner Bistro: dinner $70.00 confirmed", "Lyric Theatre: play $55.00 confirmed")
}

func TestTravelBooksNothingIfANeedIsNotMet(t *testing.T) {
	t.Parallel()
	tell(t, trip(map[string]func(*travel.Firm){"Harbour Cars": soldOut, "Lyric Theatre": soldOut, "Old Town Hotel": hasRoom}),
		"Kestrel Air: flight $245.00 cancelled", "Puffin Air: flight $189.00 cancelled",
		"Old Town Hotel: room $110.00 cancelled", "Airport Hotel: room $125.00 cancelled", "Corner Bistro: dinner $70.00 cancelled",
		"Noodle Express: takeaway $22.00 cancelled", "Star Cinema: film $12.00 cancelled")
}
