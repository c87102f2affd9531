package faults

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// What happens to a whole process, or to its store.
const (
	codecError       fault = "codec: a call fails"
	codecOutage      fault = "codec: it is down"
	swapStore        fault = "store: a coordinator runs on an empty one"
	swapShopStore    fault = "store: a participant runs on an empty one"
	restoreStore     fault = "store: a coordinator's is restored from a backup"
	restoreShopStore fault = "store: a participant's is restored from a backup"
)

const (
	// maxJitter spreads a kill over the steps of the transactions, and varies how long its victim is down.
	maxJitter = 200 * time.Millisecond
	// briefOutage is how long the codec is down, or a shop is on the wrong store.
	briefOutage = 2500 * time.Millisecond
	// restoredShop is the position of the shop whose store is restored.
	restoredShop = 0
	// restoredDeals is how many deals meet each restore of a coordinator's store.
	restoredDeals = 8
)

// accidents makes things go wrong under a load, one at a time.
type accidents struct {
	*site
	load   *load
	random *rand.Rand
	// turns holds the victims that are left in this round, so that even a short run has them all.
	turns []*rig.Process
}

// schedule returns the kills and the other accidents, in a random order.
func (a *accidents) schedule() (all []func(*testing.T)) {
	for range *kills {
		all = append(all, a.killAndRestart)
	}
	for range *rounds {
		if a.load.plan.hasSteps() {
			all = append(all, a.stopAfterHold)
		}
		if a.load.plan.slow {
			all = append(all, a.stopService, a.stopCodec, a.swapStore, a.swapShopStore, a.restoreStore, a.restoreShopStore)
		}
	}
	a.random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// killAndRestart kills a process that has work prepared for a busy Terminator, and starts it again. A coordinator's
// work is that of all the services.
func (a *accidents) killAndRestart(t *testing.T) {
	if len(a.turns) == 0 {
		a.turns = []*rig.Process{a.home.Process}
		for _, service := range a.services() {
			a.turns = append(a.turns, service.Process)
		}
	}
	at := a.random.IntN(len(a.turns))
	victim := a.turns[at]
	a.turns = slices.Delete(a.turns, at, at+1)
	concerned := slices.DeleteFunc(a.services(), func(s *shop) bool { return victim != a.home.Process && victim != s.Process })

	a.jitter(t)
	if !victim.Alive() {
		t.Fatalf("%s has ended by itself", victim.Name)
	}
	if a.load.plan.hasSteps() || concerned[0].role == roleShop {
		kit.Eventually(t, victim.Name+" has prepared work", func() bool { return a.load.hasPreparedWork(readBooks(t, concerned...)) })
	}
	victim.Kill()
	a.faults.note(fault("kill: " + victim.Name))
	a.jitter(t)
	restart(t, victim)
}

// restart tries again if need be, since a process may not start while the codec fails.
func restart(t *testing.T, p *rig.Process) {
	t.Helper()
	kit.EventuallyNil(t, func() error {
		p.Kill()
		return p.Start(t.Context())
	})
}

func (a *accidents) jitter(t *testing.T) {
	pause(t.Context(), time.Duration(a.random.Int64N(int64(maxJitter))))
}

func (a *accidents) stopCodec(t *testing.T) {
	a.faults.note(codecOutage)
	a.codecDown.Store(true)
	pause(t.Context(), briefOutage)
	a.codecDown.Store(false)
}

// swapStore runs the coordinator on an empty folder for a while. The worker has an outage meanwhile.
func (a *accidents) swapStore(t *testing.T) {
	a.faults.note(swapStore)
	elsewhere, err := rig.FreeAddress()
	kit.Must(t, err)
	a.home.proxy.onWrongStore.Store(true)
	a.home.useStore(t, filepath.Join(t.TempDir(), "data"), elsewhere)
	restart(t, a.home.Process)
	pause(t.Context(), *swapFor)
	a.home.useStore(t, a.home.data, a.home.temporalAddress)
	restart(t, a.home.Process)
	a.home.proxy.onWrongStore.Store(false)
}

func (a *accidents) swapShopStore(t *testing.T) {
	a.faults.note(swapShopStore)
	s := a.shops[a.random.IntN(len(a.shops))]
	usual := s.Env
	s.proxy.onWrongStore.Store(true)
	s.Env = append(slices.Clone(usual), shopDSN+"="+filepath.Join(t.TempDir(), "empty.db"))
	restart(t, s.Process)
	pause(t.Context(), briefOutage)
	s.Env = usual
	restart(t, s.Process)
	s.proxy.onWrongStore.Store(false)
}

// restoreStore takes a backup in which half of some deals are prepared and the others have not begun. It
// goes back to that while their Terminators confirm them.
func (a *accidents) restoreStore(t *testing.T) {
	a.faults.note(restoreStore)
	m := a.restored.application(t, a.shops)
	var prepared, gathered, finished sync.WaitGroup
	backedUp := make(chan struct{})
	for n := range restoredDeals {
		d := a.load.plan.dealForRestore(a.load.nextNumber(), n%2 == 0, len(a.shops))
		prepared.Add(1)
		gathered.Add(1)
		finished.Go(func() {
			defer a.load.record(d)
			if n%2 != 0 {
				prepared.Done()
				<-backedUp
			}
			tx, which, err := m.gather(t.Context(), d)
			if n%2 == 0 {
				prepared.Done()
				<-backedUp
			}
			gathered.Done()
			if err == nil && pause(t.Context(), d.dawdle) {
				_ = m.terminate(t.Context(), d, tx, which) // After a restore, any answer but a wrong one will do.
			}
		})
	}
	backup := filepath.Join(t.TempDir(), "backup")
	prepared.Wait()
	a.restored.Kill()
	err := os.CopyFS(backup, os.DirFS(a.restored.data))
	close(backedUp)
	kit.Must(t, err)
	restart(t, a.restored.Process)

	gathered.Wait()
	a.jitter(t)
	a.restored.Kill()
	kit.Must(t, os.RemoveAll(a.restored.data))
	kit.Must(t, os.CopyFS(a.restored.data, os.DirFS(backup)))
	restart(t, a.restored.Process)
	finished.Wait()
}

// restoreShopStore takes a shop's database back by a moment, books and all.
func (a *accidents) restoreShopStore(t *testing.T) {
	a.faults.note(restoreShopStore)
	s := a.shops[restoredShop]
	backup := filepath.Join(t.TempDir(), "backup.db")
	began := time.Now()
	inBackup := readBooks(t, s)
	_, err := s.db.ExecContext(t.Context(), `VACUUM INTO $1`, backup)
	kit.Must(t, err)
	a.load.await(t, a.load.begun()+*terminators/2)

	s.Kill()
	s.erased = readBooks(t, s)
	for _, suffix := range []string{"-wal", "-shm"} {
		kit.Must(t, os.RemoveAll(s.dsn+suffix))
	}
	kit.Must(t, os.Rename(backup, s.dsn))
	a.load.restores = append(a.load.restores, shopRestore{began: began, ended: time.Now(), before: inBackup, after: s.erased})
	restart(t, s.Process)
}

// shopRestore is the time that a restore took from a shop, and its books before and after that time.
type shopRestore struct {
	began, ended  time.Time
	before, after books
}

// touches tells whether a deal had unfinished work at the shop in that time. Its Terminator may have given up
// earlier, when the work had enrolled and was not yet in the books.
func (r shopRestore) touches(d *deal) bool {
	return d.began.Before(r.ended) && slices.ContainsFunc(d.items, func(i *item) bool {
		before, after := r.before[i.Key], r.after[i.Key]
		underway := d.ended.After(r.began) || before.open() || after.prepares > before.prepares
		return i.via == viaShop && i.shop == restoredShop && underway
	})
}
