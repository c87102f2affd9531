package sqlitefile

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
)

// session is what database/sql takes for a connection. Its transaction is a
// savepoint in the group's, and keeps the turn until it ends.
type session struct {
	file *file
	tx   *group // nil outside a transaction
}

func (s *session) Begin() (driver.Tx, error) {
	s.file.acquireTurn()
	err := s.file.beginGroup()
	if err == nil {
		err = s.file.run("SAVEPOINT caller")
	}
	if err != nil {
		return nil, cmp.Or(s.file.releaseTurn(), err)
	}
	s.tx = s.file.group
	return s, nil
}

func (s *session) Commit() error   { return s.finish("RELEASE caller") }
func (s *session) Rollback() error { return s.finish("ROLLBACK TO caller", "RELEASE caller") }

func (s *session) finish(queries ...string) error {
	err := s.tx.err
	for _, query := range queries {
		if err == nil {
			err = s.file.run(query)
		}
	}
	s.tx = nil
	return cmp.Or(s.file.releaseTurn(), err)
}

func (s *session) ExecContext(_ context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	err = s.inTurn(func() (err error) {
		if err = s.file.beginGroup(); err == nil {
			result, err = s.file.conn.exec(query, args)
		}
		return err
	})
	return result, err
}

func (s *session) QueryContext(_ context.Context, query string, args []driver.NamedValue) (found driver.Rows, err error) {
	err = s.inTurn(func() (err error) {
		found, err = s.file.conn.query(query, args)
		return err
	})
	return found, err
}

// inTurn runs a statement in the session's transaction, or else in a turn of its own.
func (s *session) inTurn(statement func() error) error {
	if s.tx == nil {
		s.file.acquireTurn()
		err := s.file.failGroupOnError(statement())
		return cmp.Or(s.file.releaseTurn(), err)
	}
	if s.tx.err != nil {
		return s.tx.err // The savepoint is gone: the statement would commit on its own.
	}
	return s.file.failGroupOnError(statement())
}

func (*session) Prepare(string) (driver.Stmt, error) {
	return nil, errors.New("run the statement directly: it is prepared once and kept")
}

func (*session) Close() error { return nil }
