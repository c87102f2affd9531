package participant

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// transaction is one SQL transaction, with the connection that it runs on.
type transaction struct {
	*sql.Tx
	ctx  context.Context
	conn *sql.Conn
	// discardConn closes the connection, because a callback may have left settings on it, or it takes no writes.
	discardConn bool
	// settings and, on MySQL, database are what the connection had before the callback ran.
	settings, database string
}

// txFailedError says that the SQL transaction cannot go on.
type txFailedError struct{ error }

func (e *txFailedError) Unwrap() error { return e.error }

// begin starts a transaction, which the caller must release.
func (s *store) begin(ctx context.Context, mayRunCallbacks bool) (*transaction, error) {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	tx := &transaction{ctx: ctx, conn: conn}
	if tx.Tx, err = conn.BeginTx(ctx, s.txOptions(mayRunCallbacks)); err != nil {
		if s.noteReadOnly(err) {
			discard(conn)
		}
		_ = conn.Close()
		return nil, err
	}
	if s.dialect == SQLite {
		// A write takes SQLite's lock whatever the DSN says. Taken after a read, it could not be waited for.
		if _, err := tx.ExecContext(ctx, `UPDATE btp_schema SET version = version WHERE 0`); err != nil {
			s.noteReadOnly(err)
			tx.release()
			return nil, err
		}
	}
	return tx, nil
}

// release rolls back what was not committed, and gives up the connection.
func (tx *transaction) release() {
	_ = tx.Rollback()
	if tx.discardConn {
		discard(tx.conn)
	}
	_ = tx.conn.Close()
}

// discard keeps a connection from going back to the pool.
func discard(conn *sql.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn })
}

// noteReadOnly reports an error that says that a connection takes no writes, and tells whether to discard
// the connection. SQLite has no other server to go to, and a database in memory would be lost.
func (s *store) noteReadOnly(err error) bool {
	if !s.isReadOnly(err) {
		return false
	}
	s.foundReadOnly(err)
	return s.dialect != SQLite
}

// txOptions gives callbacks the user's isolation level, or else the database's. The package's own
// queries lock what they read and are right at any level, so on PostgreSQL they alone need not cause
// serialization failures.
func (s *store) txOptions(mayRunCallbacks bool) *sql.TxOptions {
	switch {
	case s.dialect == SQLite:
		return nil // always serializable
	case s.dialect == PostgreSQL && !mayRunCallbacks:
		return &sql.TxOptions{Isolation: sql.LevelReadCommitted}
	default:
		return &sql.TxOptions{Isolation: s.isolation}
	}
}

// retryOnContention repeats what fails only because of other transactions, or on a pooled connection
// that had died before it was used.
//
// After a failover, the pool's connections may lead to a server that now only reads. Each is closed as it
// fails, so one try for each of them ends on a new connection.
func (s *store) retryOnContention(ctx context.Context, try func() error) error {
	giveUp := time.Now().Add(s.callbackTimeout + contentionMargin)
	var readOnlyTries, pooled int
	for pause := time.Millisecond; ; pause = min(2*pause, maxLockPause) {
		err := try()
		if err != nil && ctx.Err() != nil {
			return ctx.Err() // drivers each have their own words for it
		}
		if s.isReadOnly(err) {
			pooled = max(pooled, s.db.Stats().OpenConnections+1)
			if readOnlyTries++; readOnlyTries > pooled {
				return fmt.Errorf("the database is read-only: %w", err)
			}
			continue
		}
		mayPass := s.isContention(err) || errors.Is(err, driver.ErrBadConn)
		if !mayPass || time.Now().After(giveUp) {
			return err
		}
		time.Sleep(rand.N(pause))
	}
}

// checkWritable fails unless the pool may change the package's rows. It changes none.
func (s *store) checkWritable(ctx context.Context) error {
	tx, err := s.db.BeginTx(ctx, s.txOptions(false))
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	_, err = tx.ExecContext(ctx, `UPDATE btp_inferiors SET due = due WHERE 1 = 0`)
	return err
}
