package meeting

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/samples/stage"
)

// rig is a meeting whose first round has held Mon and Tue at A. B is busy on Mon, and has not been asked.
type rig struct {
	*meeting
	t     *testing.T
	stage *stage.Stage
	a, b  string
	// guarded makes a stranger try for Tue at A before and after each message that A gets.
	guarded atomic.Bool
	tries   atomic.Int32
}

func afterFirstRound(t *testing.T) *rig {
	server := btptest.NewServer()
	t.Cleanup(server.Close)
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	kit.Must(t, err)
	r := &rig{meeting: &meeting{btp: c, secret: "ours", slots: []string{"Mon", "Tue"}}, t: t}
	r.stage = &stage.Stage{BTP: c, Dir: t.TempDir(), Intercept: r.tryAroundEachMessage}
	t.Cleanup(r.stage.Close)
	r.a, err = Calendar{Name: "A"}.open(t.Context(), r.stage)
	kit.Must(t, err)
	r.b, err = Calendar{Name: "B", Busy: []string{"Mon"}}.open(t.Context(), r.stage)
	kit.Must(t, err)
	kit.Must(t, r.narrow(t.Context(), "A", r.a))
	return r
}

func (r *rig) tryAroundEachMessage(firm string, calendar http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, message *http.Request) {
		if firm == "A" && r.guarded.Load() {
			r.tries.Add(1)
			r.wantHeld("Tue")
			defer r.wantHeld("Tue")
		}
		calendar.ServeHTTP(w, message)
	})
}

// strangerAsks returns A's answer to another meeting.
func (r *rig) strangerAsks(a action, slot string) error {
	tx, err := r.btp.Begin(r.t.Context(), btpxml.Cohesion, client.BeginOptions{})
	if err != nil {
		return err
	}
	_, err = stage.Call(tx.Bind(r.t.Context()), r.a, request{Meeting: "theirs", Slot: slot, Action: a})
	return err
}

func (r *rig) wantHeld(slots ...string) {
	r.t.Helper()
	for _, slot := range slots {
		for _, a := range []action{hold, keep, release, book} {
			if err := r.strangerAsks(a, slot); !errors.Is(err, stage.ErrRefused) {
				r.t.Errorf("a stranger's %s of %s got %v", a, slot, err)
			}
		}
	}
}

func (r *rig) wantBooks(want string) {
	r.t.Helper()
	books, err := r.stage.Books(r.t.Context())
	kit.Must(r.t, err)
	var got string
	for _, e := range books {
		got += fmt.Sprintf("%s %s %s; ", e.Firm, e.Item, e.State)
	}
	kit.Equal(r.t, "the books", got, want)
}

func (r *rig) letHoldTimePass() {
	_, err := r.stage.Database("A").Exec(`UPDATE holds SET expires = expires - $1`, holdTime.Seconds()+1)
	kit.Must(r.t, err)
}

func TestNoStrangerGetsASlotWithinOrBetweenRounds(t *testing.T) {
	r := afterFirstRound(t)
	r.wantHeld("Mon", "Tue")
	r.guarded.Store(true)
	kit.Must(t, r.narrow(t.Context(), "B", r.b))
	r.wantHeld("Tue")
	kit.Must(t, r.settle(t.Context(), "Tue"))
	r.guarded.Store(false)
	r.wantHeld("Tue")
	kit.Equal(t, "the stranger tried during both rounds", r.tries.Load() >= 2, true)
	r.wantBooks("A Mon cancelled; A Tue confirmed; B Tue confirmed; ")
	kit.Must(t, r.strangerAsks(hold, "Mon"))
}

func TestARoundThatCancelsLeavesTheEarlierHolds(t *testing.T) {
	r := afterFirstRound(t)
	r.guarded.Store(true)
	changeOfMind := errors.New("a change of mind")
	kit.ErrorIs(t, r.round(t.Context(), func(ctx context.Context) ([]string, error) {
		_, err := stage.Call(ctx, r.b, request{Meeting: r.secret, Slot: "Tue", Action: hold})
		kit.Must(t, err)
		_, err = r.passHolds(ctx, keep, []string{"Tue"})
		kit.Must(t, err)
		r.wantHeld("Mon", "Tue")
		return nil, changeOfMind
	}), changeOfMind)
	r.guarded.Store(false)
	r.wantHeld("Mon", "Tue")
	r.wantBooks("A Mon held; A Tue held; B Tue cancelled; ")

	kit.Must(t, r.narrow(t.Context(), "B", r.b))
	kit.Must(t, r.settle(t.Context(), "Tue"))
	r.wantBooks("A Mon cancelled; A Tue confirmed; B Tue cancelled; B Tue confirmed; ")
}

func TestTheHoldsOfAnOrganiserWhoStopsLastTheirTimeAndThenLapse(t *testing.T) {
	r := afterFirstRound(t)
	abandoned, err := r.btp.Begin(t.Context(), btpxml.Cohesion, client.BeginOptions{})
	kit.Must(t, err)
	_, err = r.passHolds(abandoned.Bind(t.Context()), book, []string{"Tue"})
	kit.Must(t, err)
	r.letHoldTimePass()
	r.wantHeld("Mon", "Tue") // promised to an undecided round, however long that takes

	kit.Must(t, abandoned.Cancel(t.Context())) // as its time limit would
	r.wantHeld("Mon", "Tue")
	r.letHoldTimePass()
	kit.Must(t, r.strangerAsks(hold, "Tue"))

	// An organiser who comes back too late is refused, and does not book over the stranger.
	kit.ErrorIs(t, r.settle(t.Context(), "Tue"), stage.ErrRefused)
	r.wantBooks("A Mon held; A Tue lapsed; A Tue held; ")
}
