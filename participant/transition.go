package participant

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
)

// transition is one event for one Inferior, with the tasks that follow from it. Its functions run with the
// row locked, perhaps more than once, and what they saw is durable only if err ends as nil.
type transition struct {
	id string
	// event may refuse, and the row is then left as it was.
	event func(now time.Time, r *row) error
	// finish runs when no task can be done now.
	finish func(now time.Time, r *row)
	// retry also runs a task that has failed before, and has been left to the background.
	retry bool
	// joining also runs the Prepare that Join has recorded as its intent.
	joining bool
	// creates says that the event makes the row, unless its request is a repeat.
	creates bool

	// refusal is Prepare's error.
	refusal error
	err     error

	eventCommitted bool
	done           bool
	// lastTask is the task that has run since the last commit, if any.
	lastTask protocol.Task
	// callbackFailure is how lastTask failed, if that took its SQL transaction with it. The next
	// transaction records the failure, and does not run the callback again.
	callbackFailure error
	// skipCallback says that an SQL transaction failed after a callback had run, and that one more is
	// being tried without the callback.
	skipCallback bool
}

// runTransitions takes transitions to their end, all together. Unless every effect is in SQL, a task
// runs only once a commit has recorded that it is to be done: after a crash, nothing else can then be
// decided.
func (s *Service[T]) runTransitions(ctx context.Context, transitions ...*transition) {
	for len(transitions) > 0 {
		changes := make([]*rowChange, len(transitions))
		for i, tr := range transitions {
			changes[i] = &rowChange{
				ctx: ctx, id: tr.id, expectNew: tr.creates,
				apply: func(r *row) error { return s.advanceTransition(ctx, tr, r) },
			}
			tr.creates = false
		}
		s.store.commitChanges(changes...)
		var unfinished []*transition
		for i, tr := range transitions {
			if tr.needsAnotherCommit(changes[i].err) {
				unfinished = append(unfinished, tr)
			}
		}
		transitions = unfinished
	}
}

// needsAnotherCommit takes a transaction's result, and tells whether the transition needs another.
func (tr *transition) needsAnotherCommit(err error) bool {
	tr.err = err
	if err == nil {
		tr.eventCommitted = true
		tr.lastTask = protocol.NoTask
		tr.callbackFailure = nil
		tr.skipCallback = false
		return !tr.done
	}
	if tr.lastTask == protocol.NoTask || tr.skipCallback {
		return false
	}
	if matches(err, sqliteDeferredConstraint) {
		tr.callbackFailure = err // SQLite checks deferred constraints only at the commit
	}
	// Join reports the database's error to its caller, and the background has set its next try already.
	tr.skipCallback = tr.callbackFailure != nil || !tr.joining && !tr.retry
	return tr.skipCallback
}

// advanceTransition does as much of a transition as one transaction may.
func (s *Service[T]) advanceTransition(ctx context.Context, tr *transition, r *row) error {
	recorded := r.task()
	if !tr.eventCommitted {
		tr.refusal = nil
		if tr.event != nil {
			if err := tr.event(clock(), r); err != nil {
				return err
			}
		}
	}
	if tr.callbackFailure != nil {
		r.was = troubleFlags{} // a hazard that the callback has committed is yet to be logged
	} else if tr.skipCallback && tr.mayRunTask(r) {
		r.recordFailure(clock(), tr.err)
	}
	tr.done = false
	for task := r.task(); tr.mayRunTask(r); task = r.task() {
		if task != recorded && !s.config.SQLOnly {
			return nil
		}
		if r.callbackRan && s.hasCallback(r) {
			return nil // one callback to a commit, so that a commit that fails has one cause
		}
		if err := s.runTask(ctx, tr, r); err != nil {
			return err
		}
		if r.task() == task {
			break
		}
	}
	tr.done = true
	if tr.finish != nil {
		tr.finish(clock(), r)
	}
	return nil
}

// mayRunTask keeps a callback that has failed, or hung, out of the transactions that others share.
func (tr *transition) mayRunTask(r *row) bool {
	switch task := r.task(); {
	case task == protocol.NoTask:
		return false
	case r.Intent && task == protocol.TaskPrepare:
		return tr.joining
	default:
		return r.Error == "" || tr.retry
	}
}

// updateExisting applies an event to an Inferior that has to exist, and returns its record afterwards.
func (s *Service[T]) updateExisting(ctx context.Context, id string, event func(time.Time, *row) error) (*row, error) {
	var after *row
	tr := &transition{id: id, finish: func(_ time.Time, r *row) { after = r }}
	tr.event = func(now time.Time, r *row) error {
		if r.Inferior == nil {
			return ErrUnknown
		}
		return event(now, r)
	}
	s.runTransitions(ctx, tr)
	return after, tr.err
}
