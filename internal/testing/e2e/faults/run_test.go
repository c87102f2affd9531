package faults

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

var (
	long         = flag.Bool("long", false, "add the faults that take half a minute to heal")
	seedFlag     = flag.Uint64("seed", 0, "seed of the deals and of the order of accidents; 0 picks one")
	transactions = flag.Int("transactions", 80, "least number of transactions in TestFaults")
	terminators  = flag.Int("terminators", 8, "transactions in progress at once")
	kills        = flag.Int("kills", 5, "number of kills in TestFaults")
	rounds       = flag.Int("rounds", 1, "how often TestFaults has each long outage, and swaps and restores each kind of store")
	swapFor      = flag.Duration("swap-for", time.Second, "how long a coordinator runs on the wrong store; a prepared Inferior asks after 30s")
	settle       = flag.Duration("settle", recoveryTimeout, "how long the audit waits for the last transactions to finish or be listed")
	outage       = flag.Duration("outage", 2*briefLimit, "how long a process is down in a long outage")
	release      = flag.Int("release", 0, "leave out what the coordinator of this release, which BTP_BIN names, does not have")
)

const (
	// faultlessDeals has every kind of deal several times.
	faultlessDeals = 50
	// maxTurn is how long a deal that waits for a repeat or a time limit holds up the next.
	maxTurn = 15 * time.Second
)

func newPlan(t *testing.T, faults bool) plan {
	p := plan{seed: cmp.Or(*seedFlag, rand.Uint64()), faults: faults, slow: faults && *long, release: *release}
	t.Logf("-seed %d", p.seed)
	return p
}

// TestFaults runs deals while things go wrong. Each piece of work must end as its application was told,
// or else its transaction must be listed as needing attention.
//
// A load uses all the processor time that it can get, so the tests that have one run alone.
func TestFaults(t *testing.T) {
	p := newPlan(t, true)
	s := startSite(t, p)
	l := startLoad(t, s, p)
	a := &accidents{site: s, load: l, random: rand.New(rand.NewPCG(p.seed, 0))}
	schedule := a.schedule()
	for n, accident := range schedule {
		l.await(t, (n+1)**transactions/(len(schedule)+1))
		t.Logf("%s: %d transactions have begun", time.Now().Format(time.TimeOnly), l.begun())
		accident(t)
	}
	l.await(t, *transactions)
	s.faults.stop()
	deals := l.finish()

	b, err := s.auditor().await(t, deals)
	t.Logf("the faults were:%s", s.faults)
	report(t, deals, b)
	kit.Must(t, err)
	tamper(t, s, deals)
}

// TestNoFaultsRaiseNoAlarm runs the same kinds of deal, and watches the list all the while.
func TestNoFaultsRaiseNoAlarm(t *testing.T) {
	p := newPlan(t, false)
	s := startSite(t, p)
	l := startLoad(t, s, p)
	kit.Eventually(t, "the deals have begun", func() bool {
		listed, err := s.auditor().list(t.Context(), needingAttention)
		kit.Must(t, err)
		kit.Equal(t, "transactions that need attention", len(listed), 0)
		return l.begun() >= faultlessDeals
	})
	deals := l.finish()
	b, err := s.auditor().await(t, deals)
	report(t, deals, b)
	kit.Must(t, err)
	for _, d := range deals {
		if d.attention != "" || d.told != confirmed && d.told != cancelled {
			t.Errorf("%s: want a clean answer, and no listing", d)
		}
		if refused := slices.ContainsFunc(d.items, func(i *item) bool { return i.Refuse }); d.askedToConfirm && !refused && d.told != confirmed {
			t.Errorf("%s: nothing went wrong, so want confirmed", d)
		}
	}
	for _, shop := range s.shops {
		kit.Equal(t, "unresolved work at the "+shop.Name, shop.get(t, "/unresolved"), "")
	}
}

// load runs deals, one after another on each Terminator.
type load struct {
	plan plan

	numbers  atomic.Int64
	stopping atomic.Bool
	running  sync.WaitGroup
	// underway holds the keys of the orders whose Terminators have not finished.
	underway sync.Map
	restores []shopRestore

	mu    sync.Mutex
	deals []*deal
}

func startLoad(t *testing.T, s *site, p plan) *load {
	l := &load{plan: p}
	t.Cleanup(l.running.Wait)
	// Slow deals overlap only so far, or a machine that falls behind would never catch up.
	inProgress := make(chan struct{}, *terminators*3/2)
	for range *terminators {
		l.running.Go(func() {
			for !l.stopping.Load() && t.Context().Err() == nil {
				inProgress <- struct{}{}
				d := p.deal(l.nextNumber(), len(s.shops))
				busy, done := context.WithTimeout(t.Context(), maxTurn)
				l.running.Go(func() {
					defer done()
					l.run(t, s, d)
					<-inProgress
				})
				<-busy.Done()
			}
		})
	}
	return l
}

func (l *load) nextNumber() int { return int(l.numbers.Add(1)) }
func (l *load) begun() int      { return int(l.numbers.Load()) }

func (l *load) run(t *testing.T, s *site, d *deal) {
	ctx, stop := context.WithTimeout(t.Context(), recoveryTimeout)
	defer stop()
	for _, i := range d.items {
		l.underway.Store(i.Key, true)
		defer l.underway.Delete(i.Key)
	}
	d.began = time.Now()
	if err := s.run(ctx, d); err != nil && t.Context().Err() == nil {
		t.Errorf("%s: %v", d, err)
	}
	d.ended = time.Now()
	if took := d.ended.Sub(d.began); took > longLimit {
		t.Logf("%s took %s", d, took.Round(time.Second))
	}
	l.record(d)
}

func (l *load) record(d *deal) {
	l.mu.Lock()
	defer l.mu.Unlock()
	d.told = cmp.Or(d.told, notKnown)
	l.deals = append(l.deals, d)
}

// await paces the accidents by the work that gets done, however fast the machine is.
func (l *load) await(t *testing.T, begun int) {
	t.Helper()
	kit.EventuallyNil(t, func() error {
		if now := l.begun(); now < begun {
			return fmt.Errorf("the load has stalled after %d transactions", now)
		}
		return nil
	})
}

// hasPreparedWork tells whether the books hold prepared work of a deal that is under way.
func (l *load) hasPreparedWork(b books) bool {
	for key := range l.underway.Range {
		if b[key.(string)].open() {
			return true
		}
	}
	return false
}

// finish returns the deals once their applications are done with them.
func (l *load) finish() []*deal {
	l.stopping.Store(true)
	l.running.Wait()
	for _, d := range l.deals {
		if d.excuse == "" && slices.ContainsFunc(l.restores, func(r shopRestore) bool { return r.touches(d) }) {
			d.excuse = restoreShopStore
		}
	}
	return l.deals
}
