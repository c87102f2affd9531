package upgrade

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"slices"
	"sync"

	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/trips"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

// agency is a worker in this process that books trips at a site.
type agency struct {
	*site
	ctx  context.Context
	desk *trips.Desk
	stop func()
}

// startAgency also runs today's serve on the site's data folder.
func (s *site) startAgency() *agency {
	serve := s.new.serve
	serve.Command = append([]string{built(s.t, today.product), "serve", "--listen", serve.Address}, s.embedded()...)
	serve.Command = append(serve.Command, "--retention", trips.Forever.String())
	kit.Must(s.t, serve.Start(s.t.Context()))

	ctx, cancel := context.WithTimeout(s.t.Context(), kit.Timeout)
	s.t.Cleanup(cancel)
	a := &agency{site: s, ctx: ctx, desk: trips.NewDesk()}
	desk := httptest.NewServer(a.desk)
	plugin := worker.New(s.temporal, worker.Options{PeerProxy: desk.URL, Logger: slog.New(slog.DiscardHandler)})
	w := sdkworker.New(s.temporal, trips.TaskQueue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	trips.Register(w)
	for _, activity := range a.desk.Activities() {
		w.RegisterActivity(activity)
	}
	a.stop = sync.OnceFunc(func() {
		w.Stop()
		desk.CloseClientConnections()
		desk.Close()
	})
	s.t.Cleanup(a.stop)
	kit.Must(s.t, w.Start())
	return a
}

// leaveTripsWaiting books trips, and returns once each waits where its scenario says.
func (a *agency) leaveTripsWaiting(scenarios ...tripScenario) {
	for _, sc := range scenarios {
		book := trips.Book
		if sc.calls == nil {
			book = trips.BookAtOnce
		}
		_, err := a.temporal.ExecuteWorkflow(a.ctx, sdkclient.StartWorkflowOptions{ID: sc.name, TaskQueue: trips.TaskQueue}, book, sc.trip())
		kit.Must(a.t, err)
	}
	for _, sc := range scenarios {
		kit.EventuallyNil(a.t, func() error { return a.checkWaiting(sc) })
	}
}

func (a *agency) checkWaiting(sc tripScenario) error {
	for _, leg := range sc.trip().Legs {
		if leg.Stall != "" && !a.desk.Tried(leg, leg.Stall) {
			return fmt.Errorf("%s: leg %s has not stalled", sc.name, leg.Name)
		}
	}
	if sc.waitsIn == "" {
		return nil
	}
	call, err := query[trips.Call](a.ctx, a.site, sc.name, trips.QueryCall)
	if call != sc.waitsIn {
		return errors.Join(fmt.Errorf("%s is at %q, not %q", sc.name, call, sc.waitsIn), err)
	}
	return nil
}

// finishTrips lets paused workflows go on, and checks what each comes to believe.
func (a *agency) finishTrips(scenarios ...tripScenario) {
	for _, sc := range scenarios {
		if slices.Contains(sc.calls, trips.Pause) {
			kit.Must(a.t, a.temporal.SignalWorkflow(a.ctx, sc.name, "", trips.SignalResume, nil))
		}
	}
	for _, sc := range scenarios {
		var belief btp.Outcome
		if err := a.temporal.GetWorkflow(a.ctx, sc.name, "").Get(a.ctx, &belief); err != nil || belief != sc.outcome {
			a.t.Fatalf("%s believes %q, not %q: %v", sc.name, belief, sc.outcome, err)
		}
	}
}

// checkBooks compares what the desk has done with what the scenarios say. A step that came before the data folder
// was recorded is not in these books, so only stalled ones and later ones must be.
func (a *agency) checkBooks(scenarios ...tripScenario) {
	for _, sc := range scenarios {
		for at, leg := range sc.trip().Legs {
			ends := sc.legs[at].ends
			for _, step := range []trips.Step{trips.SellStep, trips.FreeStep} {
				if step != ends && a.desk.Did(leg, step) {
					a.t.Errorf("%s: leg %s should end with %q, and the books show %s", sc.name, leg.Name, ends, step)
				}
			}
			if ends != "" && (leg.Stall != "" || sc.isUndecided(leg)) {
				kit.Eventually(a.t, fmt.Sprintf("%s: leg %s has its %s", sc.name, leg.Name, ends), func() bool { return a.desk.Did(leg, ends) })
			}
		}
	}
}

// isUndecided tells whether a leg that does as it is asked has its outcome only after the trip's Pause.
func (sc tripScenario) isUndecided(leg trips.Leg) bool {
	pause := slices.Index(sc.calls, trips.Pause)
	decides := func(call trips.Call) bool { return call == trips.Confirm || call == trips.Decide }
	return leg.Behaviour == "" && pause >= 0 && !slices.ContainsFunc(sc.calls[:pause], decides)
}
