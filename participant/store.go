package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

var (
	errUnreadable = errors.New("the Inferior's record cannot be read")
	errRaced      = errors.New("another transaction made the row first")
)

// store keeps one service's rows.
type store struct {
	db              *sql.DB
	service         string
	retention       time.Duration
	isolation       sql.IsolationLevel
	callbackTimeout time.Duration
	// lifetime ends when the Service is closed.
	lifetime context.Context
	// committed hears of each change, once it is durable.
	committed func(*row)
	// foundReadOnly hears of each transaction that has failed because its connection takes no writes.
	foundReadOnly func(error)

	dialect Dialect
	secret  string

	// SQLite has one writer. Whoever holds writerLock commits all that is queued.
	writerLock chan struct{}
	mu         sync.Mutex
	queue      []*queuedChanges
}

// row is a record that a transaction has locked.
type row struct {
	record
	id string
	tx *transaction

	// stored is the text that the table holds, or "" if it has no such row.
	stored string
	due    sql.NullInt64
	was    troubleFlags
	// callbackRan says that tx has run a callback for this row.
	callbackRan bool
	// callbackKept says that the callback's SQL has not been undone, and so neither has what it set.
	callbackKept bool
}

func (s *store) open(ctx context.Context) error {
	s.writerLock = make(chan struct{}, 1)
	return s.retryOnContention(ctx, func() (err error) {
		if s.dialect, err = detectDialect(ctx, s.db); err != nil {
			return err
		}
		if s.dialect == MySQL && len(s.service) > maxMySQLNameBytes {
			return fmt.Errorf("on MySQL, Config.Name may have at most %d bytes", maxMySQLNameBytes)
		}
		if err := s.createTables(ctx); err != nil {
			return err
		}
		if err := s.readSecret(ctx); err != nil {
			return err
		}
		return s.checkWritable(ctx)
	})
}

// bind turns a query's question marks into the dialect's placeholders.
func (s *store) bind(query string) string {
	for n := 1; s.dialect == PostgreSQL && strings.Contains(query, "?"); n++ {
		query = strings.Replace(query, "?", "$"+strconv.Itoa(n), 1)
	}
	return query
}

const selectRow = `SELECT record, due FROM btp_inferiors WHERE service = ? AND id = ?`

// placeholderRecord is the text of a row that exists only to be locked. It is never committed.
const placeholderRecord = "placeholder"

func (r *row) scan(from *sql.Row) (err error) {
	switch err := from.Scan(&r.stored, &r.due); {
	case errors.Is(err, sql.ErrNoRows), r.stored == placeholderRecord:
		return nil
	case err != nil:
		return err
	}
	r.record, err = decodeRecord(r.stored)
	r.was = r.troubleFlags()
	return err
}

// read returns a row without locking it.
func (s *store) read(ctx context.Context, id string) (*row, error) {
	r := &row{id: id}
	return r, s.retryOnContention(ctx, func() error {
		return r.scan(s.db.QueryRowContext(ctx, s.bind(selectRow), s.service, id))
	})
}

// lock reads a row, and keeps other transactions from changing it.
func (s *store) lock(tx *transaction, c *rowChange) (*row, error) {
	if s.dialect == PostgreSQL && c.expectNew {
		// The INSERT finds out if the row is there after all, and the next try then reads it.
		c.expectNew = false
		return &row{id: c.id, tx: tx}, nil
	}
	if s.dialect == MySQL && !c.sweeping && len(c.id) <= btpxml.MaxIdentifierBytes {
		// To lock a row that is not there, InnoDB locks the gap where it would be. Any two pieces of new
		// work in one gap would then deadlock, so there is always a row to lock.
		const insert = `INSERT INTO btp_inferiors (service, id, state, record) VALUES (?, ?, '', ?) ON DUPLICATE KEY UPDATE id = id`
		if _, err := tx.ExecContext(tx.ctx, insert, s.service, c.id, placeholderRecord); err != nil {
			return nil, err
		}
	}
	query := selectRow
	switch {
	case s.dialect == SQLite:
	case c.sweeping:
		query += ` FOR UPDATE SKIP LOCKED`
	default:
		query += ` FOR UPDATE`
	}
	r := &row{id: c.id, tx: tx}
	return r, r.scan(tx.QueryRowContext(tx.ctx, s.bind(query), s.service, c.id))
}

// rowWrite is a statement that changes one row. Unless it is an INSERT, it ends in a WHERE clause.
type rowWrite struct {
	query string
	args  []any
}

// save inserts, updates or deletes the row, if it has changed.
func (s *store) save(r *row) error {
	if !r.exists() {
		return s.delete(r)
	}
	w, changed, err := s.planWrite(r)
	switch {
	case err != nil:
		return err
	case r.callbackKept:
		return s.writeAfterCallback(r.tx, w)
	case changed:
		return s.write(r.tx, w)
	default:
		return nil
	}
}

// planWrite returns the statement that stores the record, and takes the row to be stored so.
func (s *store) planWrite(r *row) (w rowWrite, changed bool, err error) {
	var due sql.NullInt64
	if next := r.nextDue(clock(), s.retention); !next.IsZero() {
		due = sql.NullInt64{Int64: next.UnixMilli(), Valid: true}
	}
	encoded, err := json.Marshal(&r.record)
	if err != nil {
		return w, false, err
	}
	text := string(encoded)
	w.query = `UPDATE btp_inferiors SET state = ?, due = ?, record = ? WHERE service = ? AND id = ?`
	if r.stored == "" {
		w.query = `INSERT INTO btp_inferiors (state, due, record, service, id) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`
	}
	w.args = []any{r.stateColumn(), due, text, s.service, r.id}
	changed = text != r.stored || due != r.due
	r.stored, r.due = text, due
	return w, changed, nil
}

func (s *store) write(tx *transaction, w rowWrite) error {
	result, err := tx.ExecContext(tx.ctx, s.bind(w.query), w.args...)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n == 1 {
		return err
	}
	return errRaced
}

func (s *store) delete(r *row) error {
	if r.stored == "" {
		return nil
	}
	_, err := r.tx.ExecContext(r.tx.ctx, s.bind(`DELETE FROM btp_inferiors WHERE service = ? AND id = ?`), s.service, r.id)
	return err
}

// dueRow is a row's place in the order in which rows fall due.
type dueRow struct {
	due int64
	id  string
}

// dueAfter returns the next page of the rows that are due.
func (s *store) dueAfter(ctx context.Context, last dueRow, now time.Time) ([]dueRow, error) {
	return s.list(ctx, `SELECT due, id FROM btp_inferiors WHERE service = ? AND due BETWEEN ? AND ? AND (due, id) > (?, ?)
		ORDER BY due, id LIMIT ?`, s.service, last.due, now.UnixMilli(), last.due, last.id, maxBatch)
}

func (s *store) unresolved(ctx context.Context) ([]dueRow, error) {
	args := []any{s.service, lostState, duplicatedState, failingState}
	for _, state := range unresolvedStates {
		args = append(args, string(state))
	}
	states := "?" + strings.Repeat(", ?", len(args)-2)
	return s.list(ctx, `SELECT 0, id FROM btp_inferiors WHERE service = ? AND state IN (`+states+`) ORDER BY id`, args...)
}

func (s *store) list(ctx context.Context, query string, args ...any) (found []dueRow, err error) {
	err = s.retryOnContention(ctx, func() error {
		found = nil
		rows, err := s.db.QueryContext(ctx, s.bind(query), args...)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for rows.Next() {
			var next dueRow
			if err := rows.Scan(&next.due, &next.id); err != nil {
				return err
			}
			found = append(found, next)
		}
		return rows.Err()
	})
	return found, err
}

// clock is as coarse as the due column, so that a row is selected only once it is due.
func clock() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
