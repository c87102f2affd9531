package samples_test

import (
	"context"
	"slices"
	"testing"
	"time"

	entertainment "github.com/temporal-btp/btp/samples/home-entertainment"
	"github.com/temporal-btp/btp/samples/meeting"
	"github.com/temporal-btp/btp/samples/micropay"
	"github.com/temporal-btp/btp/samples/stage"
	supplychain "github.com/temporal-btp/btp/samples/supply-chain"
	"github.com/temporal-btp/btp/samples/trading"
)

const dollar = stage.Dollar

func TestHomeEntertainment(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		budget        stage.Money
		small, stereo int
		want          []string
	}{
		"the cheapest":          {5 * dollar, 1, 1, []string{"A: large $3.00 cancelled", "A: small $2.00 confirmed", "B: stereo $1.00 confirmed"}},
		"the cheapest in stock": {4 * dollar, 0, 1, []string{"A: large $3.00 confirmed", "B: stereo $1.00 confirmed"}},
		"over budget":           {3 * dollar, 0, 1, []string{"A: large $3.00 cancelled", "B: stereo $1.00 cancelled"}},
		"a part is sold out":    {5 * dollar, 1, 0, []string{"A: large $3.00 cancelled", "A: small $2.00 cancelled"}},
	} {
		shops := []entertainment.Shop{
			{Name: "A", Part: "TV", Models: []entertainment.Model{
				{Name: "large", Price: 3 * dollar, Stock: 1}, {Name: "small", Price: 2 * dollar, Stock: c.small},
			}},
			{Name: "B", Part: "Stereo", Models: []entertainment.Model{{Name: "stereo", Price: dollar, Stock: c.stereo}}},
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tell(t, func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
				return entertainment.Run(ctx, s, shops, c.budget)
			}, c.want...)
		})
	}
}

func meet(busy ...string) story {
	calendars := []meeting.Calendar{{Name: "A"}, {Name: "B", Busy: busy}}
	return func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
		return meeting.Run(ctx, s, calendars, []string{"Mon", "Tue"})
	}
}

func TestMeeting(t *testing.T) {
	t.Parallel()
	tell(t, meet(), "A: Mon $0.00 confirmed", "A: Tue $0.00 cancelled", "B: Mon $0.00 confirmed", "B: Tue $0.00 cancelled")
	tell(t, meet("Mon"), "A: Mon $0.00 cancelled", "A: Tue $0.00 confirmed", "B: Tue $0.00 confirmed")
	tell(t, meet("Mon", "Tue"), "A: Mon $0.00 cancelled", "A: Tue $0.00 cancelled")
}

func TestSupplyChain(t *testing.T) {
	t.Parallel()
	const kept = " $8400.00 cancelled was placed; kept on file"
	for name, c := range map[string]struct {
		free    string
		signOff bool
		want    []string
	}{
		"the first day": {"Mon", true, []string{"Order book: parts for Mon $8400.00 confirmed", "Shipper: lorry on Mon $350.00 confirmed"}},
		"the second day": {"Tue", true, []string{
			"Order book: parts for Mon" + kept, "Order book: parts for Tue $8400.00 confirmed", "Shipper: lorry on Tue $350.00 confirmed",
		}},
		"no sign-off": {"Tue", false, []string{
			"Order book: parts for Mon" + kept, "Order book: parts for Tue" + kept, "Shipper: lorry on Tue $350.00 cancelled",
		}},
	} {
		terms := supplychain.Terms{Days: []string{"Mon", "Tue"}, Lorries: map[string]int{c.free: 1}, SignOff: c.signOff}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tell(t, func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
				return supplychain.Run(ctx, s, terms)
			}, c.want...)
		})
	}
}

func trade(brokers ...trading.Broker) story {
	return func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) { return trading.Run(ctx, s, brokers) }
}

// The bids that should win stand for an hour, so that a slow machine changes nothing.
func TestTrading(t *testing.T) {
	t.Parallel()
	dear := trading.Broker{Name: "A", Prices: trading.Prices{"stock": 9 * dollar, "option": 3 * dollar}, Hold: time.Second}
	stock := trading.Broker{Name: "B", Prices: trading.Prices{"stock": 8 * dollar}, Hold: time.Hour}
	option := trading.Broker{Name: "C", Prices: trading.Prices{"option": 2 * dollar}, Hold: time.Hour}
	tell(t, trade(dear, stock, option),
		"A: stock $9.00 lapsed", "A: option $3.00 lapsed", "B: stock $8.00 confirmed", "C: option $2.00 confirmed")

	cheap := trading.Broker{Name: "A", Prices: trading.Prices{"stock": 7 * dollar, "option": dollar}, Hold: time.Hour}
	stock.Hold = time.Second
	tell(t, trade(stock, cheap), "A: stock $7.00 confirmed", "A: option $1.00 confirmed", "B: stock $8.00 lapsed")
	tell(t, trade(stock), "B: stock $8.00 lapsed")
}

func TestMicropayWaivesWhatWasSkipped(t *testing.T) {
	t.Parallel()
	meters := []micropay.Meter{
		{Name: "A", Item: "song", Fee: stage.Cent / 2, Uses: 70, Skipped: 3},
		{Name: "B", Item: "word", Fee: stage.Cent / 10, Uses: 2},
	}
	_, outcome := tell(t, func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) { return micropay.Run(ctx, s, meters) },
		slices.Concat(
			slices.Repeat([]string{"A: song $0.005 confirmed"}, 67), slices.Repeat([]string{"A: song $0.005 cancelled"}, 3),
			slices.Repeat([]string{"B: word $0.001 confirmed"}, 2),
		)...)
	if want := "69 charges are paid, $0.337 in all."; outcome.Summary != want {
		t.Errorf("the summary is %q, want %q", outcome.Summary, want)
	}
}
