package sqlitefile

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"strings"

	"modernc.org/sqlite"
)

// maxStatements bounds the cache. Temporal has about a hundred statements, plus
// one for each length of a multi-row insert.
const maxStatements = 512

// conn is a SQLite connection that parses each statement once, since parsing costs
// more than running most of them. A statement cannot be cancelled: an interrupt
// would roll back other callers' work.
type conn struct {
	sqlite     driver.Conn // nil once closed
	statements map[string]statement
}

type statement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

func connect(dsn string) (*conn, error) {
	opened, err := new(sqlite.Driver).Open(dsn)
	if err != nil {
		return nil, err
	}
	return &conn{sqlite: opened, statements: map[string]statement{}}, nil
}

func (c *conn) exec(query string, args []driver.NamedValue) (driver.Result, error) {
	stmt, err := c.statement(query)
	if err != nil {
		return nil, err
	}
	return stmt.ExecContext(context.Background(), args)
}

func (c *conn) run(query string) error {
	_, err := c.exec(query, nil)
	return err
}

// query reads all rows at once, which frees the connection for the next caller.
func (c *conn) query(query string, args []driver.NamedValue) (_ driver.Rows, err error) {
	stmt, err := c.statement(query)
	if err != nil {
		return nil, err
	}
	source, err := stmt.QueryContext(context.Background(), args)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	all := &rows{columns: source.Columns()}
	for {
		row := make([]driver.Value, len(all.columns))
		if err := source.Next(row); errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all.unread = append(all.unread, row)
	}
}

func (c *conn) statement(query string) (statement, error) {
	if stmt, ok := c.statements[query]; ok {
		return stmt, nil
	}
	if c.sqlite == nil {
		return nil, errors.New("the database is closed")
	}
	if len(c.statements) >= maxStatements {
		if err := c.forget(); err != nil {
			return nil, err
		}
	}
	// SQLite plans a statement again for each value of a bare parameter in LIMIT, and not for an expression.
	prepared, err := c.sqlite.Prepare(strings.ReplaceAll(query, "LIMIT ?", "LIMIT +?"))
	if err != nil {
		return nil, err
	}
	stmt, ok := prepared.(statement)
	if !ok {
		return nil, errors.Join(fmt.Errorf("%T takes no context", prepared), prepared.Close())
	}
	c.statements[query] = stmt
	return stmt, nil
}

func (c *conn) close() error {
	err := errors.Join(c.forget(), c.sqlite.Close())
	c.sqlite = nil
	return err
}

func (c *conn) forget() (err error) {
	for _, stmt := range c.statements {
		err = errors.Join(err, stmt.Close())
	}
	clear(c.statements)
	return err
}

// rows is a query's whole result.
type rows struct {
	columns []string
	unread  [][]driver.Value
}

func (r *rows) Columns() []string { return r.columns }
func (*rows) Close() error        { return nil }

func (r *rows) Next(row []driver.Value) error {
	if len(r.unread) == 0 {
		return io.EOF
	}
	copy(row, r.unread[0])
	r.unread = r.unread[1:]
	return nil
}
