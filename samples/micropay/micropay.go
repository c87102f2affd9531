// Package micropay charges a fraction of a cent for each use of a service, and settles all of the
// charges in one cohesion. A charge costs no message of its own: it rides on the service's response,
// and waits in the client to reach the coordinator with many others.
package micropay

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/samples/stage"
)

// atOnce lets a service put many charges in one commit.
const atOnce = 64

// Run uses each service, and then pays for all but the uses that were skipped.
func Run(ctx context.Context, s *stage.Stage, meters []Meter) (stage.Outcome, error) {
	s.Say("The customer opens a tab: a deferred cohesion, which stores nothing until it must.")
	tab, err := s.BTP.Begin(ctx, btpxml.Cohesion, client.BeginOptions{Deferred: true})
	if err != nil {
		return stage.Outcome{}, err
	}
	skipped := map[string]bool{}
	for _, meter := range meters {
		ids, err := use(tab.Bind(ctx), s, meter)
		if err != nil {
			return stage.Outcome{}, err
		}
		for _, id := range ids[:meter.Skipped] {
			skipped[id] = true
		}
	}
	inferiors, err := tab.Prepare(ctx, btp.All())
	if err != nil {
		return stage.Outcome{}, err
	}
	bill := slices.DeleteFunc(stage.Offers(inferiors, btpxml.StatePrepared), func(e stage.Entry) bool { return skipped[e.ID] })
	if len(bill) == 0 {
		return stage.Outcome{Summary: "There was nothing to pay."}, tab.Cancel(ctx)
	}
	s.Say("One decision settles %d charges, and waives the %d for what was skipped.", len(bill), len(skipped))
	return stage.Bought(bill, "%d charges are paid, %s in all.", len(bill), stage.Total(bill)), tab.Confirm(ctx, stage.Select(bill))
}

// use calls a service many times, and returns the identifiers of its charges.
func use(ctx context.Context, s *stage.Stage, meter Meter) ([]string, error) {
	url, err := meter.open(ctx, s)
	if err != nil {
		return nil, err
	}
	s.Say("%s is used %d times, at %s a %s. Each charge rides on the response.", meter.Name, meter.Uses, meter.Fee, meter.Item)
	ids := make([]string, meter.Uses)
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(atOnce)
	for at := range ids {
		calls.Go(func() (err error) {
			ids[at], err = stage.Call(ctx, url, meter.Item)
			return err
		})
	}
	return ids, calls.Wait()
}
