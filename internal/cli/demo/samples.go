package demo

import (
	"context"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/samples/checkout"
	entertainment "github.com/temporal-btp/btp/samples/home-entertainment"
	"github.com/temporal-btp/btp/samples/meeting"
	"github.com/temporal-btp/btp/samples/micropay"
	"github.com/temporal-btp/btp/samples/stage"
	supplychain "github.com/temporal-btp/btp/samples/supply-chain"
	"github.com/temporal-btp/btp/samples/trading"
	"github.com/temporal-btp/btp/samples/travel"
)

type sampleFunc func(context.Context, *stage.Stage) (stage.Outcome, error)

type sample struct {
	name, about string
	// application drives every node, except those that others lists by name.
	application string
	others      map[string]string
	run         sampleFunc
}

// checkoutName is the sample that takes Options.Trouble.
const checkoutName = "checkout"

// crashName is the demo that is no sample: its story, crashStory, needs the coordinator's process.
const crashName = "crash"

var samples = []sample{
	{
		name: "travel", about: "gather offers, change the plan, confirm the cheapest", application: "Agent",
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return travel.Run(ctx, s, travel.Firms(), "12A")
		},
	},
	{
		name: "home-entertainment", about: "a shortlist at each shop, then one final buy", application: "Buyer",
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return entertainment.Run(ctx, s, entertainment.Shops(), 1200*stage.Dollar)
		},
	},
	{
		name: "meeting", about: "rounds that narrow down held slots", application: "Organiser",
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return meeting.Run(ctx, s, meeting.Calendars(), meeting.Slots())
		},
	},
	{
		name: "supply-chain", about: "a workflow's order, through a supplier to a shipper", application: "Factory",
		others: map[string]string{supplychain.SupplierNode: "Supplier"},
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return supplychain.Run(ctx, s, supplychain.Demo())
		},
	},
	{
		name: "trading", about: "the best bids win, and the rest lapse", application: "Trader",
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return trading.Run(ctx, s, trading.Brokers())
		},
	},
	{
		name: "micropay", about: "a thousand tiny charges, settled at once", application: "Customer",
		run: func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
			return micropay.Run(ctx, s, micropay.Meters())
		},
	},
	{name: checkoutName, about: "stock, points, a card, carriers and a ticket, in place of a saga", application: "Shop"},
	{name: crashName, about: "a killed coordinator, then a firm that breaks its word", application: "Agent"},
}

// Names returns those of the samples.
func Names() []string {
	names := make([]string, len(samples))
	for at, s := range samples {
		names[at] = s.name
	}
	return names
}

// Catalogue returns a line about each sample.
func Catalogue() string {
	lines := make([]string, len(samples))
	for at, s := range samples {
		lines[at] = fmt.Sprintf("  %-20s%s", s.name, s.about)
	}
	return strings.Join(lines, "\n")
}

func find(o Options) (sample, error) {
	for _, s := range samples {
		switch {
		case s.name != o.Name && o.Name != "":
		case s.name == checkoutName:
			s.run = func(ctx context.Context, s *stage.Stage) (stage.Outcome, error) {
				return checkout.Run(ctx, s, o.Trouble)
			}
			return s, nil
		case o.Trouble != checkout.Trouble{}:
			return sample{}, fmt.Errorf("only the demo %s has switches for what goes wrong", checkoutName)
		default:
			return s, nil
		}
	}
	return sample{}, fmt.Errorf("there is no demo named %q; try %s", o.Name, strings.Join(Names(), ", "))
}
