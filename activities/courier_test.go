package activities

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// simulate runs a test on a simulated clock, where waits are exact and take no time.
func simulate(t *testing.T, test func(t *testing.T, r *rig, p *peers)) {
	synctest.Test(t, func(t *testing.T) {
		p := &peers{answer: vote}
		test(t, newRig(t, p), p)
	})
}

func TestSendWaitsOnlyAMoment(t *testing.T) {
	for name, c := range map[string]struct {
		sends    []protocol.Send
		wait     time.Duration
		receipts int
	}{
		"none":             {nil, 0, 0},
		"healthy":          {prepares(3, "5ms"), 5 * time.Millisecond, 3},
		"one hangs":        {append(prepares(3, "5ms"), prepare("x", "hang")), answerWait, 3},
		"failing":          {failing(prepares(3, "hang")...), failingAnswerWait, 0},
		"healthy, failing": {append(failing(prepares(3, "hang")...), prepare("x", "90ms")), 90 * time.Millisecond, 1},
		"fresh goes first": {append(failing(prepares(999, "hang")...), prepare("x", "1ms")), failingAnswerWait, 1},
	} {
		simulate(t, func(t *testing.T, r *rig, _ *peers) {
			start := time.Now()
			if got := r.send("n", c.sends...); len(got) != c.receipts || time.Since(start) != c.wait {
				t.Errorf("%s: %d receipts after %v", name, len(got), time.Since(start))
			}
		})
	}
}

func TestStragglersAreReportedLateInFewCalls(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, _ *peers) {
		start := time.Now()
		r.send("one", prepare("slow", "1s"), prepare("hung", "hang"))
		if r.awaitVotes("one", prepare("slow", "")); time.Since(start) != time.Second+firstLateDelay {
			t.Errorf("the late receipt came after %v", time.Since(start))
		}
		if got := r.await("one", "hung"); got.Error == "" || time.Since(start) != carrier.Timeout+firstLateDelay {
			t.Errorf("got %+v after %v", got, time.Since(start))
		}

		sends := make([]protocol.Send, MaxSends)
		for i := range sends {
			sends[i] = prepare(fmt.Sprint(i), fmt.Sprint(300+3*i, "ms"))
		}
		r.send("many", sends...)
		if r.awaitVotes("many", sends...); r.lateCalls > 15 {
			t.Errorf("%d calls of Late", r.lateCalls)
		}
	})
}

func TestLateIsCalledOnceAtATimeAndMayFail(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, _ *peers) {
		var open, calls atomic.Int32
		r.late.deliver = func(ctx context.Context, _ string, _ Report) error {
			if calls.Add(1); open.Add(1) > 1 {
				t.Error("two calls at once")
			}
			defer open.Add(-1)
			<-ctx.Done()
			return ctx.Err()
		}
		r.send("n", prepare("a", "1s"), prepare("b", "2s"), prepare("c", "3s"))
		time.Sleep(time.Minute)
		r.Close()
		if calls.Load() != 2 || r.late.bytes != 0 || len(r.late.waiting) != 0 || len(r.inFlight) != 0 || r.limiter.load != 0 {
			t.Errorf("%d calls; left: %d bytes, %v, %v, load %d", calls.Load(), r.late.bytes, r.late.waiting, r.inFlight, r.limiter.load)
		}
	})
}

func TestWhatIsInFlightIsNotStartedAgain(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, p *peers) {
		hung := prepare("a", "hang")
		cancel := hung
		cancel.Message.Kind = btpxml.Cancel
		step := func(about, node string, s protocol.Send, want int64) {
			before := p.requests.Load()
			if r.send(node, s); p.requests.Load()-before != want {
				t.Errorf("%s: want %d requests", about, want)
			}
		}
		step("first", "n", hung, 1)
		step("repeat", "n", failing(hung)[0], 0)
		step("other kind", "n", cancel, 1)
		step("other node", "m", hung, 1)
		step("other address", "n", prepare("a", "1h"), 1)
		r.await("n", "a")
		step("after its end", "n", hung, 1)
	})
}

func TestRequestsRampUp(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, p *peers) {
		go r.send("n", prepares(MaxSends, "hang")...)
		for _, want := range []int64{maxStartingRequests, 2 * maxStartingRequests, 3 * maxStartingRequests} {
			if synctest.Wait(); p.open.Load() != want {
				t.Errorf("%d requests are open, want %d", p.open.Load(), want)
			}
			time.Sleep(startSlotTimeout)
		}
		time.Sleep(answerWait)
	})
}

func TestAFullCourierShedsRepeatsFirst(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, p *peers) {
		r.limiter.capacity = 2
		wantError := func(link string, want error) {
			t.Helper()
			if got := r.await("n", link); got.Error != want.Error() || p.open.Load() > 2 {
				t.Errorf("%s: got %+v with %d requests open, want %v", link, got, p.open.Load(), want)
			}
		}
		r.send("n", prepare("old", "hang"))
		r.send("n", failing(prepare("repeat", "hang"))...)

		r.send("n", failing(prepare("shed", "now"))...)
		wantError("shed", errOverLimit)

		r.send("n", prepare("newer", "hang"))
		wantError("repeat", errEvicted)

		r.send("n", prepare("healthy", "now"))
		r.awaitVotes("n", prepare("healthy", ""))
		wantError("old", errEvicted)

		r.send("n", prepare("newest", "hang"))
		time.Sleep(minRunBeforeEviction)
		r.send("n", failing(prepare("recovered", "now"))...)
		r.awaitVotes("n", prepare("recovered", ""))
		wantError("newer", errEvicted)
	})
}

func TestWhatDoesNotFitInAReportGoesLate(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, p *peers) {
		offer := btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "offer", strings.Repeat("x", 15_000))}
		p.answer = func(m btpxml.Message) []btpxml.Message {
			answers := vote(m)
			answers[0].Qualifiers = offer
			return answers
		}
		sends := prepares(200, "now")
		if got := r.send("n", sends...); len(got) == 0 || len(got) == len(sends) {
			t.Errorf("%d receipts were returned", len(got))
		}
		r.awaitVotes("n", sends...)
	})
}

func TestACancelledActivityLosesNoReceipt(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, _ *peers) {
		ctx, cancel := context.WithTimeout(t.Context(), answerWait/2)
		defer cancel()
		sends := []protocol.Send{prepare("quick", "now"), prepare("slow", "1s")}
		if _, err := r.Send(ctx, Batch{Node: "n", Sends: sends}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		r.awaitVotes("n", sends...)
	})
}

func TestCloseEndsEverythingAndBlamesNoPeer(t *testing.T) {
	simulate(t, func(t *testing.T, r *rig, p *peers) {
		r.send("n", prepares(MaxSends, "hang")...)
		start := time.Now()
		if r.Close(); time.Since(start) != 0 || p.open.Load() != 0 || r.lateCalls != 0 {
			t.Errorf("after %v: %d requests open, %d calls of Late", time.Since(start), p.open.Load(), r.lateCalls)
		}
		if _, err := r.Send(t.Context(), Batch{}); !errors.Is(err, errClosed) {
			t.Errorf("got %v", err)
		}
	})
}
