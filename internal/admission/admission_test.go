package admission

import (
	"context"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// request is a caller of Enter. Its fields are settled once synctest.Wait has returned.
type request struct {
	ctx   context.Context
	leave func()
	err   error
}

func (r *request) isServed() bool { return r.leave != nil }

func send(ctx context.Context, g *Gate, p Priority, count int) (requests []*request) {
	for range count {
		r := &request{}
		requests = append(requests, r)
		go func() { r.ctx, r.leave, r.err = g.Enter(ctx, p) }()
		synctest.Wait()
	}
	return requests
}

func withGate(t *testing.T, test func(*testing.T, *Gate)) {
	synctest.Test(t, func(t *testing.T) {
		test(t, NewGate(Limits{Turns: 2, Burst: 2, Waiters: 1}, slog.New(slog.DiscardHandler)))
	})
}

func TestWhatCannotBeServedSoonIsRefusedAtOnce(t *testing.T) {
	withGate(t, func(t *testing.T, g *Gate) {
		r := send(t.Context(), g, Beginning, 5)
		kit.Equal(t, "the first two are served", r[0].isServed() && r[1].isServed(), true)
		kit.Equal(t, "the next two queue", [2]request{*r[2], *r[3]}, [2]request{})
		kit.ErrorIs(t, r[4].err, ErrOverloaded)

		r[0].leave()
		r[0].leave()
		synctest.Wait()
		kit.Equal(t, "one turn goes to the oldest", []bool{r[2].isServed(), r[3].isServed()}, []bool{true, false})
	})
}

func TestTheQueueGrowsWithTheRate(t *testing.T) {
	withGate(t, func(t *testing.T, g *Gate) {
		for range 6 {
			send(t.Context(), g, Beginning, 1)[0].leave()
		}
		r := send(t.Context(), g, Beginning, 9)
		kit.Must(t, r[7].err)
		kit.ErrorIs(t, r[8].err, ErrOverloaded)
	})
}

func TestDecidingComesBeforeBeginning(t *testing.T) {
	withGate(t, func(t *testing.T, g *Gate) {
		begins := send(t.Context(), g, Beginning, 5)
		decisions := send(t.Context(), g, Deciding, 3)
		kit.Equal(t, "a decision has a turn that no begin can take", decisions[0].isServed(), true)
		begins[0].leave()
		begins[1].leave()
		synctest.Wait()
		kit.Equal(t, "the later decisions are served", decisions[1].isServed() && decisions[2].isServed(), true)
		kit.Equal(t, "an earlier begin is served", begins[2].isServed(), false)
	})
}

func TestNeitherWaitingNorStuckRequestsKeepOthersOut(t *testing.T) {
	withGate(t, func(t *testing.T, g *Gate) {
		r := send(t.Context(), g, Beginning, 4)
		patient, waited := StepAside(r[0].ctx)
		defer waited()
		crowded, stop := StepAside(r[1].ctx)
		defer stop()
		later := send(t.Context(), g, Beginning, 1)[0]
		kit.Equal(t, "who is served", []bool{r[2].isServed(), r[3].isServed(), later.isServed()}, []bool{true, true, false})

		time.Sleep(maxTurnTime)
		synctest.Wait()
		kit.Equal(t, "a stuck request has lost its turn", later.isServed(), true)
		kit.Must(t, patient.Err())
		kit.ErrorIs(t, context.Cause(crowded), ErrCrowded)
	})
}

func TestACallerThatGivesUpLeavesTheQueue(t *testing.T) {
	withGate(t, func(t *testing.T, g *Gate) {
		first := send(t.Context(), g, Beginning, 2)[0]
		ctx, giveUp := context.WithCancel(t.Context())
		send(ctx, g, Beginning, 2)
		giveUp()
		synctest.Wait()
		next := send(t.Context(), g, Beginning, 1)[0]
		first.leave()
		synctest.Wait()
		kit.Equal(t, "the next is served", next.isServed(), true)
	})
}

func TestSlowTurnsAreGivenToFewerUntilTheyAreQuickAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(Limits{Turns: 8, Burst: 8}, slog.New(slog.DiscardHandler))
		// round returns how many of eight requests are served at once, and has each of those take some time.
		round := func(took time.Duration) int {
			ctx, giveUp := context.WithCancel(t.Context())
			requests := send(ctx, g, Beginning, 8)
			giveUp()
			synctest.Wait()
			served := slices.DeleteFunc(requests, func(r *request) bool { return !r.isServed() })
			time.Sleep(took)
			for _, r := range served {
				r.leave()
			}
			return len(served)
		}
		kit.Equal(t, "the turns", []int{round(slowTurn), round(0), round(0), round(0), round(0)}, []int{8, 2, 4, 8, 8})
	})
}
