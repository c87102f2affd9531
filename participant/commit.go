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

// rowChange is a change to one row.
type rowChange struct {
	// ctx can stop the change only before it starts: others share its transaction.
	ctx context.Context
	id  string
	// skipLocked takes a row that someone else is working on for no row.
	skipLocked bool
	// apply runs again if its transaction fails. It refuses by returning an error before it has run any
	// SQL; after that it may return only a *brokenError.
	apply func(*row) error
	// err is nil once the change is durable.
	err error
}

// txFailedError says that the transaction cannot go on.
type txFailedError struct{ error }

func (e *txFailedError) Unwrap() error { return e.error }

type queuedChanges struct {
	changes []*rowChange
	done    chan struct{}
}

// commitChanges commits changes in as few transactions as it can, and sets the err of each. Changes for
// one row keep their order.
func (s *store) commitChanges(changes ...*rowChange) {
	for _, c := range changes {
		c.err = errAbandoned
	}
	if s.postgres {
		// One order for all keeps envelopes that overlap from deadlocking.
		s.commitAll(slices.SortedStableFunc(slices.Values(changes), func(a, b *rowChange) int { return cmp.Compare(a.id, b.id) }))
		return
	}
	r := &queuedChanges{changes, make(chan struct{})}
	s.mu.Lock()
	s.queue = append(s.queue, r)
	s.mu.Unlock()
	select {
	case <-r.done:
	case s.writerLock <- struct{}{}:
		defer func() { <-s.writerLock }()
		s.commitQueue()
	}
}

func (s *store) commitQueue() {
	s.mu.Lock()
	queue := s.queue
	s.queue = nil
	s.mu.Unlock()
	var changes []*rowChange
	for _, r := range queue {
		defer close(r.done)
		changes = append(changes, r.changes...)
	}
	s.commitAll(changes)
}

func (s *store) commitAll(changes []*rowChange) {
	for len(changes) > 0 {
		var taken int
		var last error
		err := s.retryOnContention(s.lifetime, func() error {
			taken, last = s.commitBatch(changes[:min(len(changes), maxBatch)])
			if s.postgres && taken > 1 {
				return nil // a batch that has deadlocked may well do so again
			}
			return last
		})
		switch err = cmp.Or(err, last); {
		case err == nil:
		case taken > 1 && !isSQLiteBusy(err):
			// One change may have broken the transaction, and must not take the others with it.
			for i := range taken {
				s.commitAll(changes[i : i+1])
			}
		default:
			taken = cmp.Or(taken, len(changes))
			for _, c := range changes[:taken] {
				c.err = err
			}
		}
		changes = changes[taken:]
	}
}

// commitBatch runs changes in one transaction, and returns how many it came to.
func (s *store) commitBatch(changes []*rowChange) (taken int, err error) {
	ctx, cancel := context.WithTimeout(s.lifetime, transactionTimeout)
	defer cancel()
	tx, err := s.db.BeginTx(ctx, s.txOptions())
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
	rows := make([]*row, len(changes))
	refusals := make([]error, len(changes))
	// A change takes its row for committed, so no two for one row share a transaction.
	changed := map[string]bool{}
	for start := time.Now(); taken < len(changes) && !changed[changes[taken].id] && (taken == 0 || time.Since(start) < maxBatchTime); taken++ {
		changed[changes[taken].id] = true
		rows[taken], refusals[taken] = s.applyChange(ctx, tx, changes[taken])
		if broken, ok := errors.AsType[*txFailedError](refusals[taken]); ok {
			return taken + 1, broken.error
		}
	}
	if err := tx.Commit(); err != nil {
		return taken, err
	}
	for i, c := range changes[:taken] {
		if c.err = refusals[i]; c.err == nil {
			s.committed(rows[i])
		}
	}
	return taken, nil
}

func (s *store) applyChange(ctx context.Context, tx *sql.Tx, c *rowChange) (*row, error) {
	if err := c.ctx.Err(); err != nil {
		return nil, err
	}
	r, err := s.lock(ctx, tx, c)
	switch {
	case errors.Is(err, errUnreadable):
		return nil, err
	case err != nil:
		return nil, &txFailedError{err}
	}
	if err := c.apply(r); err != nil {
		return nil, err
	}
	if err := s.save(ctx, r); err != nil {
		return nil, &txFailedError{err}
	}
	return r, nil
}

// txOptions overrides a stricter default, under which a row lock that was waited for would fail.
func (s *store) txOptions() *sql.TxOptions {
	if s.postgres {
		return &sql.TxOptions{Isolation: sql.LevelReadCommitted}
	}
	return nil
}

// retryOnContention repeats what fails only because of other transactions.
func (s *store) retryOnContention(ctx context.Context, try func() error) error {
	giveUp := time.Now().Add(contentionTimeout)
	for pause := time.Millisecond; ; pause = min(2*pause, maxLockPause) {
		err := try()
		switch {
		case err != nil && ctx.Err() != nil:
			return ctx.Err() // drivers each have their own words for it
		case !s.isContention(err) || time.Now().After(giveUp):
			return err
		}
		time.Sleep(rand.N(pause))
	}
}

func (s *store) isContention(err error) bool {
	if !s.postgres {
		return isSQLiteBusy(err)
	}
	const serializationFailure, deadlockDetected = "40001", "40P01"
	var coded interface{ SQLState() string }
	return errors.Is(err, errRaced) ||
		errors.As(err, &coded) && (coded.SQLState() == serializationFailure || coded.SQLState() == deadlockDetected)
}

// isSQLiteBusy goes by SQLite's own words, which are all that its drivers' errors have in common.
func isSQLiteBusy(err error) bool {
	return err != nil && slices.ContainsFunc([]string{"database is locked", "table is locked", "schema is locked"},
		func(words string) bool { return strings.Contains(err.Error(), words) })
}
