package trips

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"sync"

	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/workflows"
)

// Desk does the steps of every Leg, as activities and over HTTP, and keeps the books.
type Desk struct {
	open chan struct{}
	// tried and done are sets of entries.
	tried, done sync.Map
}

type entry struct {
	trip, leg string
	step      Step
}

// Fare is the offer of every Leg.
type Fare struct{ Cents int }

var (
	fare       = Fare{Cents: 4200}
	errRefused = temporal.NewNonRetryableApplicationError("the leg is sold out", "SoldOut", nil)
)

// NewDesk returns a Desk at which Legs stall.
func NewDesk() *Desk { return &Desk{open: make(chan struct{})} }

// Open lets stalled steps succeed. It may be called once.
func (d *Desk) Open() { close(d.open) }

// Tried tells whether a step of a Leg has been asked for.
func (d *Desk) Tried(leg Leg, step Step) bool {
	_, found := d.tried.Load(entry{leg.Trip, leg.Name, step})
	return found
}

// Did tells whether a step of a Leg has succeeded.
func (d *Desk) Did(leg Leg, step Step) bool {
	_, found := d.done.Load(entry{leg.Trip, leg.Name, step})
	return found
}

func (d *Desk) do(ctx context.Context, leg Leg, step Step) error {
	d.tried.Store(entry{leg.Trip, leg.Name, step}, true)
	if leg.Stall == step {
		select {
		case <-d.open:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	switch {
	case step == HoldStep && leg.Behaviour == Refuses:
		return errRefused
	case step == HoldStep && leg.Behaviour == Resigns:
		return workflows.ErrResign
	case step == SellStep && leg.Behaviour == Hazard:
		return workflows.ErrHazard
	default:
		d.done.Store(entry{leg.Trip, leg.Name, step}, true)
		return nil
	}
}

// Hold is the prepare activity of a Participant.
func (d *Desk) Hold(ctx context.Context, in workflows.PrepareInput[Leg]) (Fare, error) {
	return fare, d.do(ctx, in.Data, HoldStep)
}

// Sell is the confirm activity of a Participant. It fails if the offer has not been kept.
func (d *Desk) Sell(ctx context.Context, in workflows.ConfirmInput[Leg, Fare]) error {
	if in.Data.Via != Held && in.Offer != fare {
		return fmt.Errorf("the offer is %v, not %v: %w", in.Offer, fare, workflows.ErrHazard)
	}
	return d.do(ctx, in.Data, SellStep)
}

// Free is the cancel activity of a Participant.
func (d *Desk) Free(ctx context.Context, in workflows.CancelInput[Leg, Fare]) error {
	return d.do(ctx, in.Data, FreeStep)
}

// HoldWork is Hold for an enlisted Inferior.
func (d *Desk) HoldWork(ctx context.Context, w workflows.Work[Leg]) (workflows.Offer, error) {
	if err := d.do(ctx, w.Data, HoldStep); err != nil {
		return workflows.Offer{}, err
	}
	return workflows.NewOffer(fare)
}

// SellWork is Sell for an enlisted Inferior.
func (d *Desk) SellWork(ctx context.Context, w workflows.Work[Leg]) error {
	return d.do(ctx, w.Data, SellStep)
}

// FreeWork is Free for an enlisted Inferior.
func (d *Desk) FreeWork(ctx context.Context, w workflows.Work[Leg]) error {
	return d.do(ctx, w.Data, FreeStep)
}

// Activities returns the Desk's activities.
func (d *Desk) Activities() []any {
	return []any{d.Hold, d.Sell, d.Free, d.HoldWork, d.SellWork, d.FreeWork}
}

// query puts a Leg in a URL, since only the prepare step of HTTPSteps has it as its body.
func (l Leg) query() string {
	return url.Values{"trip": {l.Trip}, "leg": {l.Name}, "stall": {string(l.Stall)}, "behaviour": {string(l.Behaviour)}}.Encode()
}

// ServeHTTP does the steps of a Leg that goes via HTTP.
func (d *Desk) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	leg := Leg{
		Trip: r.FormValue("trip"), Name: r.FormValue("leg"),
		Stall: Step(r.FormValue("stall")), Behaviour: Behaviour(r.FormValue("behaviour")),
	}
	// The server notices that a caller has gone only once the body has been read.
	_, _ = io.Copy(io.Discard, r.Body)
	switch err := d.do(r.Context(), leg, Step(path.Base(r.URL.Path))); {
	case err == nil:
		fmt.Fprintf(w, `{"Cents": %d}`, fare.Cents)
	case errors.Is(err, errRefused):
		http.Error(w, `{"error": "sold out"}`, http.StatusConflict)
	case errors.Is(err, workflows.ErrHazard):
		http.Error(w, `{"error": "the hold has gone"}`, http.StatusGone)
	default:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	}
}
