package participant

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

var errAbandoned = errors.New("the SQL transaction was abandoned")

// rowChange is a change to one row.
type rowChange struct {
	// ctx can stop the change only before it starts: others share its transaction.
	ctx context.Context
	id  string
	// sweeping marks a change that runs no callback, and passes over a row that someone else has locked.
	sweeping bool
	// expectNew marks a change that writes the row if it is missing, as it most likely is.
	expectNew bool
	// apply runs again if its transaction fails. It refuses by returning an error before it has run any
	// SQL; after that it may return only a *txFailedError.
	apply func(*row) error
	// err is nil once the change is durable.
	err error
}

// queuedChanges is what one caller has asked SQLite's one writer to commit.
type queuedChanges struct {
	changes []*rowChange
	done    chan struct{}
}

// commitChanges commits changes in as few transactions as it can, and sets the err of each. Changes
// to one row keep their order.
func (s *store) commitChanges(changes ...*rowChange) {
	for _, c := range changes {
		c.err = errAbandoned
	}
	if s.dialect != SQLite {
		s.commitInParallel(changes)
		return
	}
	queued := &queuedChanges{changes, make(chan struct{})}
	s.mu.Lock()
	s.queue = append(s.queue, queued)
	s.mu.Unlock()
	select {
	case <-queued.done:
	case s.writerLock <- struct{}{}:
		defer func() { <-s.writerLock }()
		s.commitQueue()
	}
}

// commitInParallel spreads many changes over a few connections, since on a database server each
// callback takes a commit of its own.
func (s *store) commitInParallel(changes []*rowChange) {
	// One order for all keeps envelopes that overlap from deadlocking.
	changes = slices.SortedStableFunc(slices.Values(changes), func(a, b *rowChange) int { return cmp.Compare(a.id, b.id) })
	share := minParallelShare
	if len(changes) > share {
		// Commits that wait together share a write of the log, but a new connection costs more than that saves.
		connections := min(max(s.db.Stats().Idle, minParallelCommits), maxParallelCommits)
		share = max(len(changes)/connections+1, share)
	}
	var others sync.WaitGroup
	defer others.Wait()
	for len(changes) > share {
		end := share
		for end < len(changes) && changes[end].id == changes[end-1].id {
			end++
		}
		part := changes[:end]
		others.Go(func() { s.commitAll(part) })
		changes = changes[end:]
	}
	s.commitAll(changes)
}

func (s *store) commitQueue() {
	s.mu.Lock()
	queue := s.queue
	s.queue = nil
	s.mu.Unlock()
	var changes []*rowChange
	for _, queued := range queue {
		defer close(queued.done)
		changes = append(changes, queued.changes...)
	}
	s.commitAll(changes)
}

func (s *store) commitAll(changes []*rowChange) {
	for len(changes) > 0 {
		var taken int
		var last error
		err := s.retryOnContention(s.lifetime, func() error {
			taken, last = s.commitBatch(changes[:min(len(changes), maxBatch)])
			if s.dialect != SQLite && taken > 1 {
				return nil // a batch that has deadlocked may well do so again
			}
			return last
		})
		err = cmp.Or(err, last)
		switch {
		case err == nil:
		case taken > 1 && !matches(err, sqliteBusy):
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

// commitBatch runs the first few changes in one transaction, and returns how many it came to.
//
// On a database server the batch ends with its first callback. What a callback sets for its transaction
// cannot all be found out or undone, and must not reach the next. SQLite has no SET.
func (s *store) commitBatch(changes []*rowChange) (taken int, err error) {
	// The time covers a wait for another's callback, and then this batch's own.
	ctx, cancel := context.WithTimeout(s.lifetime, 2*s.callbackTimeout+transactionMargin)
	defer cancel()
	tx, err := s.begin(ctx, !changes[0].sweeping)
	if err != nil {
		return 0, err
	}
	defer func() {
		if s.noteReadOnly(err) {
			tx.discardConn = true
		}
		tx.release()
	}()
	var rows []*row
	var refusals []error
	changed := map[string]bool{}
	start := time.Now()
	for _, c := range changes {
		if changed[c.id] {
			break // a change takes what it reads in its row for committed
		}
		changed[c.id] = true
		taken++
		r, refusal := s.applyChange(tx, c)
		if failed, ok := errors.AsType[*txFailedError](refusal); ok {
			return taken, failed.error
		}
		rows = append(rows, r)
		refusals = append(refusals, refusal)
		endsBatch := refusal == nil && r.callbackRan && s.dialect != SQLite
		if endsBatch || time.Since(start) >= maxBatchTime {
			break
		}
	}
	if err := tx.Commit(); err != nil {
		return taken, err
	}
	for i, c := range changes[:taken] {
		c.err = refusals[i]
		if c.err == nil {
			s.committed(rows[i])
		}
	}
	return taken, nil
}

func (s *store) applyChange(tx *transaction, c *rowChange) (*row, error) {
	if err := c.ctx.Err(); err != nil {
		return nil, err
	}
	r, err := s.lock(tx, c)
	switch {
	case errors.Is(err, errUnreadable):
		return nil, err
	case err != nil:
		return nil, &txFailedError{err}
	}
	refusal := c.apply(r)
	if _, failed := errors.AsType[*txFailedError](refusal); failed {
		return nil, refusal
	}
	if refusal == nil {
		err = s.save(r)
	} else if r.stored == placeholderRecord {
		err = s.delete(r)
	}
	if err != nil {
		return nil, &txFailedError{err}
	}
	return r, refusal
}
