package stage

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver for the books
)

// State is how far an entry has come.
type State string

// The states. The first two are provisional: Held sets something aside, and Placed acts on it already.
const (
	Held      State = "held"
	Placed    State = "placed"
	Confirmed State = "confirmed"
	Cancelled State = "cancelled"
	Lapsed    State = "lapsed"
)

// Entry is one line of a service's books.
type Entry struct {
	// ID is the work's inferior-identifier.
	ID    string
	Firm  string
	Item  string
	Price Money
	State State
	Note  string
}

// Write adds an entry to the books that tx belongs to.
func Write(ctx context.Context, tx *sql.Tx, e Entry) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO books VALUES ($1, $2, $3, $4, $5)`, e.ID, e.Item, e.Price, e.State, e.Note)
	return err
}

// Mark changes an entry's state and note.
func Mark(ctx context.Context, tx *sql.Tx, id string, state State, note string) error {
	_, err := tx.ExecContext(ctx, `UPDATE books SET state = $1, note = $2 WHERE id = $3`, state, note, id)
	return err
}

// Reserve is Write for an item of which there are only so many. It fails if all are taken.
func Reserve(ctx context.Context, tx *sql.Tx, e Entry, stock int) error {
	const count = `SELECT count(*) FROM books WHERE item = $1 AND state NOT IN ($2, $3)`
	var taken int
	if err := tx.QueryRowContext(ctx, count, e.Item, Cancelled, Lapsed).Scan(&taken); err != nil {
		return err
	}
	if taken >= stock {
		return fmt.Errorf("%s is not available", e.Item)
	}
	return Write(ctx, tx, e)
}

// Books returns every service's entries, as its database has them.
func (s *Stage) Books(ctx context.Context) ([]Entry, error) {
	var all []Entry
	for _, l := range s.ledgers {
		entries, err := l.read(ctx)
		if err != nil {
			return nil, fmt.Errorf("reading the books of %s: %w", l.firm, err)
		}
		all = append(all, entries...)
	}
	return all, nil
}

// Database returns a firm's database, or nil.
func (s *Stage) Database(firm string) *sql.DB {
	for _, l := range s.ledgers {
		if l.firm == firm {
			return l.db
		}
	}
	return nil
}

type ledger struct {
	firm string
	db   *sql.DB
}

// OpenBooks makes a firm's empty books.
func (s *Stage) OpenBooks(ctx context.Context, firm string) (*sql.DB, error) {
	path := url.URL{Path: filepath.ToSlash(filepath.Join(s.Dir, fmt.Sprintf("books-%d.db", len(s.ledgers))))}
	db, err := sql.Open("sqlite", "file:"+path.EscapedPath()+"?_pragma=busy_timeout(10000)&_pragma=journal_mode(wal)")
	if err != nil {
		return nil, err
	}
	s.OnClose(func() { _ = db.Close() })
	s.ledgers = append(s.ledgers, ledger{firm, db})
	_, err = db.ExecContext(ctx, `CREATE TABLE books (id TEXT PRIMARY KEY, item TEXT, price INTEGER, state TEXT, note TEXT)`)
	return db, err
}

func (l ledger) read(ctx context.Context) ([]Entry, error) {
	rows, err := l.db.QueryContext(ctx, `SELECT id, item, price, state, note FROM books ORDER BY rowid`)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	var entries []Entry
	for rows.Next() {
		e := Entry{Firm: l.firm}
		if err := rows.Scan(&e.ID, &e.Item, &e.Price, &e.State, &e.Note); err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	return entries, rows.Err()
}
