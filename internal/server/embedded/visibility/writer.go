package visibility

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// groupDelay is how long a change waits for others to share its commit. Nothing
// but the freshness of a list waits on it.
const groupDelay = 10 * time.Millisecond

// change is one statement, and where to report its commit.
type change struct {
	query string
	args  []any
	done  chan<- error
}

// writer commits changes in groups. Temporal's worker pool bounds a group's size.
type writer struct {
	db      *sql.DB
	changes chan change
	closing chan struct{}
	closed  chan struct{}
}

func startWriter(db *sql.DB) *writer {
	w := &writer{db: db, changes: make(chan change), closing: make(chan struct{}), closed: make(chan struct{})}
	go w.run()
	return w
}

func (w *writer) stop() {
	close(w.closing)
	<-w.closed
}

// write returns nil only once the change is on disk, because Temporal then
// forgets the task that asked for it.
func (w *writer) write(ctx context.Context, query string, args ...any) error {
	done := make(chan error, 1)
	select {
	case w.changes <- change{query, args, done}:
		return unavailable(<-done)
	case <-w.closing:
		return unavailable(errors.New("closed"))
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *writer) run() {
	defer close(w.closed)
	for {
		select {
		case first := <-w.changes:
			group := w.collectGroup(first)
			err := w.commit(group)
			for _, c := range group {
				c.done <- err
			}
		case <-w.closing:
			return
		}
	}
}

func (w *writer) collectGroup(first change) []change {
	group := []change{first}
	due := time.After(groupDelay)
	for {
		select {
		case next := <-w.changes:
			group = append(group, next)
		case <-due:
			return group
		}
	}
}

func (w *writer) commit(group []change) error {
	tx, err := w.db.Begin()
	if err != nil {
		return err
	}
	for _, c := range group {
		if _, err := tx.Exec(c.query, c.args...); err != nil {
			_ = tx.Rollback() // On a full disk SQLite has already rolled back, and says so.
			return err
		}
	}
	return tx.Commit()
}
