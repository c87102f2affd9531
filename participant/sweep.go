package participant

import (
	"context"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// runBackground repeats messages, retries callbacks, applies time limits and deletes finished rows.
//
// Each row's due column says when it next needs one of those, and is committed with the row. Nothing
// is kept in memory, so recovery from a crash is no special case: the first sweep of any replica
// finds the rows that are due.
func (s *Service[T]) runBackground() {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		if err := s.sweep(); err != nil && s.lifetime.Err() == nil {
			s.log.warnRateLimited("background work is held up", err)
		}
		select {
		case <-s.lifetime.Done():
			return
		case <-ticker.C:
		case <-s.sweepNow:
		}
	}
}

func (s *Service[T]) sweep() error {
	var last dueRow
	for now := clock(); ; {
		page, err := s.store.dueAfter(s.lifetime, last, now)
		if err != nil || len(page) == 0 {
			return err
		}
		s.startDueWork(page)
		last = page[len(page)-1]
		if len(page) < maxBatch {
			return nil
		}
	}
}

// dueWork is what a row turned out to need.
type dueWork struct {
	outgoing []outgoingMessage
	task     bool
}

// startDueWork claims what the rows need in one transaction, and starts it. A claim is the next attempt's
// time, so a replica that dies holds nothing up for long.
func (s *Service[T]) startDueWork(page []dueRow) {
	changes := make([]*rowChange, len(page))
	claimed := make([]dueWork, len(page))
	for i, e := range page {
		changes[i] = &rowChange{ctx: s.lifetime, id: e.id, sweeping: true, apply: func(r *row) error {
			claimed[i] = s.claimDueWork(clock(), r)
			return nil
		}}
	}
	s.store.commitChanges(changes...)
	var outgoing []outgoingMessage
	for i, c := range changes {
		switch {
		case s.lifetime.Err() != nil:
			return
		case c.err != nil:
			s.log.warnRateLimited("background work is held up", fmt.Errorf("%s: %w", c.id, c.err))
			continue
		case claimed[i].task:
			s.startTask(c.id)
		}
		outgoing = append(outgoing, claimed[i].outgoing...)
	}
	for _, envelope := range groupBySuperior(outgoing) {
		s.goBackground(func() { s.sendEnvelope(s.lifetime, envelope) })
	}
}

func (s *Service[T]) claimDueWork(now time.Time, r *row) dueWork {
	if !r.Ended.IsZero() && !now.Before(r.expiry(s.store.retention)) {
		r.record = record{}
	}
	i := r.Inferior
	if i == nil || r.Intent && now.Before(r.Retry) {
		return dueWork{}
	}
	if _, alive := s.joining.Load(r.id); alive && r.Intent {
		r.Retry = now.Add(takeoverDelay)
		return dueWork{}
	}
	if r.Intent {
		r.Intent = false
		i.Decide(now, btpxml.DecisionCancel, "Prepare was cut short")
	}
	i.Tick(now)
	c := dueWork{outgoing: dueMessages(now, r), task: r.task() != protocol.NoTask && !now.Before(r.Retry)}
	if c.task {
		r.scheduleRetry(now, r.Tries+1)
	}
	return c
}

func (s *Service[T]) startTask(id string) {
	if _, already := s.runningTasks.LoadOrStore(id, true); already {
		return
	}
	s.goBackground(func() {
		defer s.runningTasks.Delete(id)
		if !acquire(s.lifetime, s.taskSlots) {
			return
		}
		defer func() { <-s.taskSlots }()
		tr := &transition{id: id, retry: true}
		s.runTransitions(s.lifetime, tr)
		if tr.err != nil && s.lifetime.Err() == nil {
			s.log.warnRateLimited("background work is held up", fmt.Errorf("%s: %w", id, tr.err))
		}
	})
}

// goBackground may be called only from runBackground's goroutine.
func (s *Service[T]) goBackground(run func()) {
	if acquire(s.lifetime, s.slots) {
		s.running.Go(func() {
			defer func() { <-s.slots }()
			run()
		})
	}
}

func acquire(ctx context.Context, slots chan<- struct{}) bool {
	select {
	case slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}
