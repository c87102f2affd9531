package sqlitefile

import (
	"context"
	"database/sql/driver"
	"errors"
	"sync"
	"sync/atomic"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// maxGroupSize bounds how many callers share one commit, and so how long the first of them waits.
const maxGroupSize = 64

// file lends its one connection to callers in turn. A caller that finds others
// waiting leaves SQLite's transaction open for them, and the last one commits it
// for the whole group. A lone caller commits at once.
type file struct {
	waiting atomic.Int32
	turn    sync.Mutex // guards conn and group
	conn    *conn
	group   *group // nil unless SQLite's transaction is open
}

// group is the callers whose work is in one SQLite transaction.
type group struct {
	size int
	err  error
	done chan struct{} // closed once err is final
}

func (*file) Driver() driver.Driver { return &sqlite.Driver{} }

func (f *file) Connect(context.Context) (driver.Conn, error) { return &session{file: f}, nil }

// Close is called by sql.DB.Close.
func (f *file) Close() error {
	f.acquireTurn()
	defer f.turn.Unlock()
	if f.group != nil {
		f.commitGroup()
	}
	return f.conn.close()
}

// acquireTurn waits for the caller's turn, which lasts until releaseTurn.
func (f *file) acquireTurn() {
	f.waiting.Add(1)
	f.turn.Lock()
	f.waiting.Add(-1)
}

// releaseTurn ends the turn, and waits until all that the caller could see is on disk.
func (f *file) releaseTurn() error {
	g := f.group
	if g == nil {
		f.turn.Unlock()
		return nil
	}
	g.size++
	if g.size >= maxGroupSize || f.waiting.Load() == 0 {
		f.commitGroup()
	}
	f.turn.Unlock()
	<-g.done
	return g.err
}

// beginGroup starts a group, unless there is one to join.
func (f *file) beginGroup() error {
	if f.group != nil {
		return nil
	}
	if err := f.run("BEGIN"); err != nil {
		return err
	}
	f.group = &group{done: make(chan struct{})}
	return nil
}

func (f *file) commitGroup() {
	if err := f.conn.run("COMMIT"); err != nil {
		_ = f.failGroup(err) // Each of the group returns it.
		return
	}
	f.endGroup(nil)
}

func (f *file) endGroup(err error) {
	f.group.err = err
	close(f.group.done)
	f.group = nil
}

func (f *file) run(query string) error { return f.failGroupOnError(f.conn.run(query)) }

// failGroupOnError must see every statement's error. A constraint violation undoes only its
// statement. After any other, SQLite may have rolled back the whole transaction,
// so the whole group fails.
func (f *file) failGroupOnError(err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[*sqlite.Error](err); ok && cause.Code()&0xff == sqlite3.SQLITE_CONSTRAINT {
		return err
	}
	return f.failGroup(err)
}

// failGroup rolls the group back, and strips err of its type. Temporal tests for a
// duplicate key with a bit mask that a full disk and an I/O error match too, and
// would report that a row exists when it could not be written.
func (f *file) failGroup(err error) error {
	err = errors.New(err.Error())
	_ = f.conn.run("ROLLBACK") // Fails if there is nothing left to roll back.
	if f.group != nil {
		f.endGroup(err)
	}
	return err
}
