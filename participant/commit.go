package participant

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

var errAbandoned = errors.New("the SQL transaction was abandoned")

// job is a change to one row.
type job struct {
	// ctx can stop the job only before it starts: others share its transaction.
	ctx context.Context
	id  string
	// skipLocked takes a row that someone else is working on for no row.
	skipLocked bool
	// change runs again if its transaction fails. It refuses by returning an error before it has run any
	// SQL; after that it may return only a *brokenError.
	change func(*row) error
	// err is nil once the change is durable.
	err error
}

// brokenError says that the transaction cannot go on.
type brokenError struct{ error }

func (e *brokenError) Unwrap() error { return e.error }

type request struct {
	jobs []*job
	done chan struct{}
}

// run commits jobs in as few transactions as it can, and sets the err of each. Jobs for one row keep
// their order.
func (s *store) run(jobs ...*job) {
	for _, j := range jobs {
		j.err = errAbandoned
	}
	if s.postgres {
		// One order for all keeps envelopes that overlap from deadlocking.
		s.commitAll(slices.SortedStableFunc(slices.Values(jobs), func(a, b *job) int { return cmp.Compare(a.id, b.id) }))
		return
	}
	r := &request{jobs, make(chan struct{})}
	s.mu.Lock()
	s.queue = append(s.queue, r)
	s.mu.Unlock()
	select {
	case <-r.done:
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
		s.commitQueue()
	}
}

func (s *store) commitQueue() {
	s.mu.Lock()
	queue := s.queue
	s.queue = nil
	s.mu.Unlock()
	var jobs []*job
	for _, r := range queue {
		defer close(r.done)
		jobs = append(jobs, r.jobs...)
	}
	s.commitAll(jobs)
}

func (s *store) commitAll(jobs []*job) {
	for len(jobs) > 0 {
		var taken int
		var last error
		err := s.patiently(s.life, func() error {
			taken, last = s.commit(jobs[:min(len(jobs), maxBatch)])
			if s.postgres && taken > 1 {
				return nil // a batch that has deadlocked may well do so again
			}
			return last
		})
		switch err = cmp.Or(err, last); {
		case err == nil:
		case taken > 1 && !busy(err):
			// One job may have broken the transaction, and must not take the others with it.
			for i := range taken {
				s.commitAll(jobs[i : i+1])
			}
		default:
			taken = cmp.Or(taken, len(jobs))
			for _, j := range jobs[:taken] {
				j.err = err
			}
		}
		jobs = jobs[taken:]
	}
}

// commit runs jobs in one transaction, and returns how many it came to.
func (s *store) commit(jobs []*job) (taken int, err error) {
	ctx, cancel := context.WithTimeout(s.life, transactionTimeout)
	defer cancel()
	tx, err := s.db.BeginTx(ctx, s.options())
	if err != nil {
		return 0, err
	}
	defer func() { _ = tx.Rollback() }()
	if !s.postgres {
		// A write takes SQLite's lock whatever the DSN says. Taken after a read, it could not be waited for.
		if _, err := tx.ExecContext(ctx, `UPDATE btp_schema SET version = version WHERE 0`); err != nil {
			return 0, err
		}
	}
	rows, refusals := make([]*row, len(jobs)), make([]error, len(jobs))
	// A job takes its row for committed, so no two for one row share a transaction.
	changed := map[string]bool{}
	for start := time.Now(); taken < len(jobs) && !changed[jobs[taken].id] && (taken == 0 || time.Since(start) < maxBatchTime); taken++ {
		changed[jobs[taken].id] = true
		rows[taken], refusals[taken] = s.apply(ctx, tx, jobs[taken])
		if broken, ok := errors.AsType[*brokenError](refusals[taken]); ok {
			return taken + 1, broken.error
		}
	}
	if err := tx.Commit(); err != nil {
		return taken, err
	}
	for i, j := range jobs[:taken] {
		if j.err = refusals[i]; j.err == nil {
			s.committed(rows[i])
		}
	}
	return taken, nil
}

func (s *store) apply(ctx context.Context, tx *sql.Tx, j *job) (*row, error) {
	if err := j.ctx.Err(); err != nil {
		return nil, err
	}
	r, err := s.lock(ctx, tx, j)
	switch {
	case errors.Is(err, errUnreadable):
		return nil, err
	case err != nil:
		return nil, &brokenError{err}
	}
	if err := j.change(r); err != nil {
		return nil, err
	}
	if err := s.save(ctx, r); err != nil {
		return nil, &brokenError{err}
	}
	return r, nil
}

// options overrides a stricter default, under which a row lock that was waited for would fail.
func (s *store) options() *sql.TxOptions {
	if s.postgres {
		return &sql.TxOptions{Isolation: sql.LevelReadCommitted}
	}
	return nil
}

// patiently repeats what fails only because of other transactions.
func (s *store) patiently(ctx context.Context, try func() error) error {
	giveUp := time.Now().Add(lockPatience)
	for pause := time.Millisecond; ; pause = min(2*pause, maxLockPause) {
		err := try()
		switch {
		case err != nil && ctx.Err() != nil:
			return ctx.Err() // drivers each have their own words for it
		case !s.contended(err) || time.Now().After(giveUp):
			return err
		}
		time.Sleep(rand.N(pause))
	}
}

func (s *store) contended(err error) bool {
	if !s.postgres {
		return busy(err)
	}
	const serializationFailure, deadlockDetected = "40001", "40P01"
	var coded interface{ SQLState() string }
	return errors.Is(err, errRaced) ||
		errors.As(err, &coded) && (coded.SQLState() == serializationFailure || coded.SQLState() == deadlockDetected)
}

// busy goes by SQLite's own words, which are all that its drivers' errors have in common.
func busy(err error) bool {
	return err != nil && slices.ContainsFunc([]string{"database is locked", "table is locked", "schema is locked"},
		func(words string) bool { return strings.Contains(err.Error(), words) })
}
