package participant

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
)

// step is one event for one Inferior, with the tasks that follow from it. Its functions run with the
// row locked, perhaps more than once, and what they saw is durable only if err ends as nil.
type step struct {
	id string
	// event may refuse, and the row is then left as it was.
	event func(now time.Time, r *row) error
	// finish runs when no task can be done now.
	finish func(now time.Time, r *row)
	// retry also runs a task that has been left to the background, and joining one that Join has recorded.
	retry, joining bool

	// refusal is Prepare's error.
	refusal error
	err     error

	begun, done bool
	// called says that a callback has run. shy says that its transaction then failed, so the event is
	// being recorded without it.
	called, shy bool
}

// drive takes steps to their end, all together. Unless every effect is in SQL, a task runs only once a
// commit has recorded that it is to be done: after a crash, nothing else can then be decided.
func (s *Service[T]) drive(ctx context.Context, steps ...*step) {
	for len(steps) > 0 {
		jobs := make([]*job, len(steps))
		for i, st := range steps {
			jobs[i] = &job{ctx: ctx, id: st.id, change: func(r *row) error { return s.advance(ctx, st, r) }}
		}
		s.store.run(jobs...)
		var unfinished []*step
		for i, st := range steps {
			if st.continues(jobs[i].err) {
				unfinished = append(unfinished, st)
			}
		}
		steps = unfinished
	}
}

// continues takes a transaction's result, and tells whether the step needs another.
func (st *step) continues(err error) bool {
	if st.err = err; err == nil {
		st.begun = true
		return !st.done
	}
	if !st.called || st.shy || st.joining || st.retry {
		return false
	}
	st.shy = true
	return true
}

// advance does as much of a step as one transaction may.
func (s *Service[T]) advance(ctx context.Context, st *step, r *row) error {
	recorded := r.task()
	if !st.begun {
		st.refusal = nil
		if st.event != nil {
			if err := st.event(clock(), r); err != nil {
				return err
			}
		}
	}
	if st.shy && st.mayRun(r) {
		r.failed(clock(), st.err)
	}
	st.done = false
	for task := r.task(); st.mayRun(r); task = r.task() {
		if task != recorded && !s.config.SQLOnly {
			return nil
		}
		st.called = true
		if err := s.perform(ctx, st, r); err != nil {
			return err
		}
		if r.task() == task {
			break
		}
	}
	if st.done = true; st.finish != nil {
		st.finish(clock(), r)
	}
	return nil
}

// mayRun keeps a callback that has failed, or hung, out of the transactions that others share.
func (st *step) mayRun(r *row) bool {
	switch task := r.task(); {
	case task == protocol.NoTask:
		return false
	case r.Intent && task == protocol.TaskPrepare:
		return st.joining
	default:
		return r.Error == "" || st.retry
	}
}

// update applies an event to an Inferior that has to exist, and returns its record afterwards.
func (s *Service[T]) update(ctx context.Context, id string, event func(time.Time, *row) error) (*row, error) {
	var after *row
	st := &step{id: id, finish: func(_ time.Time, r *row) { after = r }}
	st.event = func(now time.Time, r *row) error {
		if r.Inferior == nil {
			return ErrUnknown
		}
		return event(now, r)
	}
	s.drive(ctx, st)
	return after, st.err
}
