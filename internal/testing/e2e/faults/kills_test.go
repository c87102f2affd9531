package faults

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/pgtest"
)

var (
	seedFlag     = flag.Uint64("seed", 0, "seed of TestKills' deals and victims; 0 picks one")
	kills        = flag.Int("kills", 8, "least number of kills in TestKills")
	transactions = flag.Int("transactions", 100, "least number of transactions in TestKills")
	terminators  = flag.Int("terminators", 24, "transactions in progress at once in TestKills")
)

// maxJitter spreads a kill over the steps of the transactions, and varies how long its victim is down.
const maxJitter = 200 * time.Millisecond

func TestKills(t *testing.T) {
	t.Parallel()
	seed := cmp.Or(*seedFlag, rand.Uint64())
	t.Logf("-seed %d", seed)
	shops := startShops(t)
	if kit.HasTools() {
		shops = append(shops, startShop(t, "tailor", pgtest.ForTest(t).DSN(), true))
	}
	serve := startServe(t, t.TempDir())
	m := application{serve.URL("/btp"), connect(t, serve.URL("/btp")), shops}

	l := startLoad(t, m, seed)
	k := killer{load: l, random: rand.New(rand.NewPCG(seed, 0)), serve: serve, shops: shops, tally: tally{}}
	for n := range *kills {
		l.await(t, (n+1)**transactions / *kills)
		k.killAndRestart(t, n)
	}
	deals := l.finish()
	b := m.awaitAndAudit(t, deals)

	t.Logf("%d kills, %d of them while the victim had work prepared for a Terminator that was still busy:%s", *kills, k.hits, k.tally)
	report(t, deals, b)
	tamper(t, m, deals)
	if 2*k.hits <= *kills {
		t.Errorf("only %d of %d kills hit work in progress", k.hits, *kills)
	}
}

// load runs deals, one after another on each Terminator.
type load struct {
	begun    atomic.Int64
	stopping atomic.Bool
	running  sync.WaitGroup
	// underway holds the keys of the orders whose Terminators have not finished.
	underway sync.Map

	mu    sync.Mutex
	deals []*deal
}

func startLoad(t *testing.T, m application, seed uint64) *load {
	l := &load{}
	t.Cleanup(func() { l.finish() })
	for range *terminators {
		l.running.Go(func() {
			for !l.stopping.Load() && t.Context().Err() == nil {
				l.run(t, m, planDeal(seed, int(l.begun.Add(1)), len(m.shops), kit.HasTools()))
			}
		})
	}
	return l
}

func (l *load) run(t *testing.T, m application, d *deal) {
	ctx, stop := context.WithTimeout(t.Context(), recoveryTimeout)
	defer stop()
	for _, i := range d.items {
		l.underway.Store(i.Key, true)
		defer l.underway.Delete(i.Key)
	}
	if err := m.run(ctx, d); err != nil && t.Context().Err() == nil {
		t.Errorf("%s: %v", d, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if d.id != "" {
		l.deals = append(l.deals, d)
	}
}

// await paces the kills by the work that gets done, however fast the machine is.
func (l *load) await(t *testing.T, begun int) {
	t.Helper()
	kit.EventuallyNil(t, func() error {
		if now := int(l.begun.Load()); now < begun {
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

func (l *load) finish() []*deal {
	l.stopping.Store(true)
	l.running.Wait()
	return l.deals
}

type killer struct {
	load   *load
	random *rand.Rand
	serve  *rig.Process
	shops  []*shop
	hits   int
	tally  tally
	// turns holds the victims that are left in this round, so that even a short run has them all.
	turns []int
}

// killAndRestart kills a process, and starts it again. The coordinator's work is that of all the shops.
func (k *killer) killAndRestart(t *testing.T, n int) {
	t.Helper()
	if n%(len(k.shops)+1) == 0 {
		k.turns = k.random.Perm(len(k.shops) + 1)
	}
	victim, concerned := k.serve, k.shops
	if at := k.turns[n%len(k.turns)]; at < len(k.shops) {
		victim = k.shops[at].Process
		concerned = k.shops[at : at+1]
	}
	k.jitter(t)
	if !victim.Alive() {
		t.Fatalf("%s has ended by itself", victim.Name)
	}
	busy := k.load.hasPreparedWork(readBooks(t, concerned...))
	victim.Kill()
	k.tally[victim.Name]++
	if busy {
		k.hits++
	}
	k.jitter(t)
	kit.Must(t, victim.Start(t.Context()))
}

func (k *killer) jitter(t *testing.T) {
	pause(t.Context(), time.Duration(k.random.Int64N(int64(maxJitter))))
}

type tally map[string]int

func (c tally) String() (lines string) {
	for _, name := range slices.Sorted(maps.Keys(c)) {
		lines += fmt.Sprintf("\n%6d  %s", c[name], name)
	}
	return lines
}

func report(t *testing.T, deals []*deal, b books) {
	t.Helper()
	outcomes, traits, effects := tally{}, tally{}, tally{}
	for _, d := range deals {
		outcomes[fmt.Sprintf("told %s, finally %s", d.told, d.final)]++
		for name, has := range d.features() {
			if has {
				traits[name]++
			}
		}
		for _, i := range d.items {
			effects[prepare] += b[i.Key].prepares
			effects[confirm] += b[i.Key].confirms
			effects[cancel] += b[i.Key].cancels
			if b[i.Key].flagged && d.final != mixed {
				effects["reported by the shop alone"]++
			}
		}
	}
	t.Logf("%d transactions:%s\nof these kinds:%s\nwith these effects:%s", len(deals), outcomes, traits, effects)
	if effects[confirm] == 0 || effects[cancel] == 0 {
		t.Fatal("the run proves nothing without both confirmed and cancelled work")
	}
}
