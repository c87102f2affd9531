package participant

import (
	"context"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// watch is the background. All that it has to do is in the due column, so recovery is no special case.
func (s *Service[T]) watch() {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		if err := s.sweep(); err != nil && s.life.Err() == nil {
			s.log.complain("background work is held up", err)
		}
		select {
		case <-s.life.Done():
			return
		case <-ticker.C:
		case <-s.nudge:
		}
	}
}

func (s *Service[T]) sweep() error {
	var last entry
	for now := clock(); ; {
		page, err := s.store.dueAfter(s.life, last, now)
		if err != nil || len(page) == 0 {
			return err
		}
		s.attend(page)
		if last = page[len(page)-1]; len(page) < maxBatch {
			return nil
		}
	}
}

// chore is what a row turned out to need.
type chore struct {
	parcels []parcel
	task    bool
}

// attend claims the rows' chores in one transaction, and starts them. A claim is the next attempt's
// time, so a replica that dies holds nothing up for long.
func (s *Service[T]) attend(page []entry) {
	jobs, chores := make([]*job, len(page)), make([]chore, len(page))
	for i, e := range page {
		jobs[i] = &job{ctx: s.life, id: e.id, skipLocked: true, change: func(r *row) error {
			chores[i] = s.tick(clock(), r)
			return nil
		}}
	}
	s.store.run(jobs...)
	var parcels []parcel
	for i, j := range jobs {
		switch {
		case s.life.Err() != nil:
			return
		case j.err != nil:
			s.log.complain("background work is held up", fmt.Errorf("%s: %w", j.id, j.err))
			continue
		case chores[i].task:
			s.startTask(j.id)
		}
		parcels = append(parcels, chores[i].parcels...)
	}
	for _, envelope := range envelopes(parcels) {
		s.spawn(func() { s.post(s.life, envelope) })
	}
}

func (s *Service[T]) tick(now time.Time, r *row) chore {
	if !r.Ended.IsZero() && !now.Before(r.expiry(s.store.retention)) {
		r.record = record{}
	}
	i := r.Inferior
	if i == nil || r.Intent && now.Before(r.Retry) {
		return chore{}
	}
	if _, alive := s.joining.Load(r.id); alive && r.Intent {
		r.Retry = now.Add(takeover)
		return chore{}
	}
	if r.Intent {
		r.Intent = false
		i.Decide(now, btpxml.DecisionCancel, "Prepare was cut short")
	}
	i.Tick(now)
	c := chore{parcels: outbox(now, r), task: r.task() != protocol.NoTask && !now.Before(r.Retry)}
	if c.task {
		r.postpone(now, r.Tries+1)
	}
	return c
}

func (s *Service[T]) startTask(id string) {
	if _, already := s.underway.LoadOrStore(id, true); already {
		return
	}
	s.spawn(func() {
		defer s.underway.Delete(id)
		if !acquire(s.life, s.taskSlots) {
			return
		}
		defer func() { <-s.taskSlots }()
		st := &step{id: id, retry: true}
		if s.drive(s.life, st); st.err != nil && s.life.Err() == nil {
			s.log.complain("background work is held up", fmt.Errorf("%s: %w", id, st.err))
		}
	})
}

// spawn is for watch's goroutine only.
func (s *Service[T]) spawn(run func()) {
	if acquire(s.life, s.slots) {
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
