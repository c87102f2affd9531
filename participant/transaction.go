package participant

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"math/rand/v2"
	"regexp"
	"time"
)

// transaction is one SQL transaction, with the connection that it runs on.
type transaction struct {
	*sql.Tx
	ctx  context.Context
	conn *sql.Conn
	// discardConn says that a callback may have left settings on the connection, which is therefore closed.
	discardConn bool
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
		_ = conn.Close()
		return nil, err
	}
	if s.dialect == SQLite {
		// A write takes SQLite's lock whatever the DSN says. Taken after a read, it could not be waited for.
		if _, err := tx.ExecContext(ctx, `UPDATE btp_schema SET version = version WHERE 0`); err != nil {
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
		_ = tx.conn.Raw(func(any) error { return driver.ErrBadConn })
	}
	_ = tx.conn.Close()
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
func (s *store) retryOnContention(ctx context.Context, try func() error) error {
	giveUp := time.Now().Add(s.callbackTimeout + contentionMargin)
	for pause := time.Millisecond; ; pause = min(2*pause, maxLockPause) {
		err := try()
		if err != nil && ctx.Err() != nil {
			return ctx.Err() // drivers each have their own words for it
		}
		mayPass := s.isContention(err) || errors.Is(err, driver.ErrBadConn)
		if !mayPass || time.Now().After(giveUp) {
			return err
		}
		time.Sleep(rand.N(pause))
	}
}

// The package imports no driver, so it knows their errors by the words that they have in common. That
// also finds an error that a callback has passed on as text.
var (
	sqliteBusy               = regexp.MustCompile(`(database|table|schema) is locked`)
	sqliteDeferredConstraint = regexp.MustCompile(`FOREIGN KEY constraint failed`)
	// These are serialization_failure and deadlock_detected.
	postgresContention = regexp.MustCompile(`SQLSTATE (40001|40P01)`)
	// These are ER_LOCK_DEADLOCK, ER_LOCK_WAIT_TIMEOUT and ER_CHECKREAD.
	mysqlContention = regexp.MustCompile(`Error (1213|1205|1020)(:| \()`)
)

// isContention tells whether a transaction failed only because of others, and may well succeed if repeated.
func (s *store) isContention(err error) bool {
	switch s.dialect {
	case PostgreSQL:
		var coded interface{ SQLState() string }
		if errors.As(err, &coded) {
			return postgresContention.MatchString("SQLSTATE " + coded.SQLState())
		}
		return errors.Is(err, errRaced) || matches(err, postgresContention)
	case MySQL:
		return matches(err, mysqlContention)
	default:
		return matches(err, sqliteBusy)
	}
}

func matches(err error, words *regexp.Regexp) bool {
	return err != nil && words.MatchString(err.Error())
}
