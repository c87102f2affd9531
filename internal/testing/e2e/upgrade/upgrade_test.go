package upgrade

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTodaysBuildFinishesWhatAReleaseLeftOpen(t *testing.T) {
	forEachRelease(t, restartOnTodaysBuild)
}

func restartOnTodaysBuild(t *testing.T, release *tree) {
	s := newSite(t)
	s.start(s.old, release, s.embedded())
	all := s.newOrders("", slices.Concat(workflowScenarios, clientScenarios, []scenario{killedInPrepare})...)
	s.leaveWaiting(all)

	s.old.shop.Kill()
	s.old.serve.Kill()
	s.start(s.new, today, s.embedded())
	s.finish(today, all, func() {})
}

func TestARollingUpgradeFinishesEverythingAndSplitsNothing(t *testing.T) {
	forEachRelease(t, rollToTodaysBuild)
}

// In a rolling upgrade, both builds take requests and tasks from the same addresses and queues for a while.
// The release is stopped once half of the orders have ended.
func rollToTodaysBuild(t *testing.T, release *tree) {
	s := newSite(t)
	cluster := s.startCluster(release)
	s.start(s.old, release, cluster)
	before := s.newOrders("before-", slices.Concat(workflowScenarios, clientScenarios)...)
	s.leaveWaiting(before)

	s.start(s.new, today, cluster)
	atOld := s.newOrders("at-old-", named("client-active", "deferred-confirming")...)
	atNew := s.newOrders("at-new-", named("client-active", "client-confirming", "atom", "decided")...)
	for _, o := range atNew {
		o.shop = s.new.shop
	}
	// The manual rules out two things while the first release still runs: a new business key, which that
	// release would not find again, and a deferred transaction from a new client.
	during := slices.Concat(atOld, atNew)
	for _, o := range during {
		o.placed.Order.Keyed = false
	}
	s.leaveWaiting(during)

	all := slices.Concat(before, during)
	var ended atomic.Int64
	s.finish(today, all, func() {
		if ended.Add(1) == int64(len(all)/2) {
			s.old.shop.Stop()
			s.old.serve.Stop()
		}
	})
}

// maxPlacing keeps a busy machine from making a service wait so long for ENROLLED that it cancels its work.
const maxPlacing = 8

// leaveWaiting places orders, and returns once each is in the state that its scenario names.
func (s *site) leaveWaiting(all []*order) {
	s.t.Helper()
	placing := make(chan struct{}, maxPlacing)
	s.forEach(all, func(ctx context.Context, o *order) error {
		placing <- struct{}{}
		defer func() { <-placing }()
		if err := o.place(ctx); err != nil {
			return err
		}
		return kit.Await(ctx, func() error { return o.checkWaiting(ctx) })
	})
}

// finish lets orders go on, and checks that the application's belief and the books are as each scenario
// says. It calls believed whenever the application has learnt an outcome, and resolves a mixed one with operator.
func (s *site) finish(operator *tree, all []*order, believed func()) {
	s.t.Helper()
	s.forEach(all, func(ctx context.Context, o *order) error {
		if err := o.letGoOn(ctx); err != nil {
			return err
		}
		outcome, err := o.belief(ctx)
		if err != nil {
			return err
		}
		if outcome != o.outcome {
			return fmt.Errorf("the application believes %s, not %s", outcome, o.outcome)
		}
		believed()
		if outcome == btp.Mixed {
			if err := o.resolve(ctx, operator); err != nil {
				return err
			}
		}
		return kit.Await(ctx, func() error { return errors.Join(o.checkClosed(ctx), o.checkBooks()) })
	})
}

// forEach works on all orders at once, and then ends the test if any failed.
func (s *site) forEach(all []*order, work func(context.Context, *order) error) {
	s.t.Helper()
	began := time.Now()
	defer func() { s.t.Logf("%d orders took %s", len(all), time.Since(began).Round(time.Second)) }()
	ctx, cancel := context.WithTimeout(s.t.Context(), kit.Timeout)
	defer cancel()
	var running sync.WaitGroup
	for _, o := range all {
		running.Go(func() {
			if err := work(ctx, o); err != nil {
				s.t.Errorf("%s: %v", o.placed.Order.ID, err)
			}
		})
	}
	running.Wait()
	if s.t.Failed() {
		s.t.FailNow()
	}
}
