package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"
)

var (
	errUnreadable = errors.New("the Inferior's record cannot be read")
	errRaced      = errors.New("another transaction made the row first")
)

// store keeps one service's rows.
type store struct {
	db        *sql.DB
	service   string
	retention time.Duration
	// lifetime ends when the Service is closed.
	lifetime context.Context
	// committed hears of each change, once it is durable.
	committed func(*row)

	postgres bool
	secret   string

	// SQLite has one writer. Whoever holds writerLock commits all that is queued.
	writerLock chan struct{}
	mu         sync.Mutex
	queue      []*queuedChanges
}

// row is a record that a transaction has locked.
type row struct {
	record
	id string
	tx *sql.Tx

	stored string // the text that was read, if there was a row
	due    sql.NullInt64
	was    troubleFlags
}

func (s *store) open(ctx context.Context) error {
	s.writerLock = make(chan struct{}, 1)
	if err := s.retryOnContention(ctx, func() error { return s.detectDatabase(ctx) }); err != nil {
		return err
	}
	return s.retryOnContention(ctx, func() error { return s.migrate(ctx) })
}

const selectRow = `SELECT record, due FROM btp_inferiors WHERE service = $1 AND id = $2`

func (r *row) scan(from *sql.Row) (err error) {
	switch err := from.Scan(&r.stored, &r.due); {
	case errors.Is(err, sql.ErrNoRows):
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
	return r, s.retryOnContention(ctx, func() error { return r.scan(s.db.QueryRowContext(ctx, selectRow, s.service, id)) })
}

func (s *store) lock(ctx context.Context, tx *sql.Tx, c *rowChange) (*row, error) {
	query := selectRow
	if s.postgres {
		query += ` FOR UPDATE`
		if c.skipLocked {
			query += ` SKIP LOCKED`
		}
	}
	r := &row{id: c.id, tx: tx}
	return r, r.scan(tx.QueryRowContext(ctx, query, s.service, c.id))
}

// save inserts, updates or deletes the row, if it has changed.
func (s *store) save(ctx context.Context, r *row) error {
	if !r.exists() {
		if r.stored == "" {
			return nil
		}
		_, err := r.tx.ExecContext(ctx, `DELETE FROM btp_inferiors WHERE service = $1 AND id = $2`, s.service, r.id)
		return err
	}
	var due sql.NullInt64
	if next := r.nextDue(clock(), s.retention); !next.IsZero() {
		due = sql.NullInt64{Int64: next.UnixMilli(), Valid: true}
	}
	text, err := json.Marshal(&r.record)
	if err != nil || string(text) == r.stored && due == r.due {
		return err
	}
	query := `UPDATE btp_inferiors SET state = $1, due = $2, record = $3 WHERE service = $4 AND id = $5`
	if r.stored == "" {
		query = `INSERT INTO btp_inferiors (state, due, record, service, id) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`
	}
	r.due = due
	result, err := r.tx.ExecContext(ctx, query, r.stateColumn(), due, string(text), s.service, r.id)
	if err != nil {
		return err
	}
	if n, err := result.RowsAffected(); err != nil || n == 1 {
		return err
	}
	return errRaced
}

// dueRow is a row's place in the order in which rows fall due.
type dueRow struct {
	due int64
	id  string
}

// dueAfter returns the next page of the rows that are due.
func (s *store) dueAfter(ctx context.Context, last dueRow, now time.Time) ([]dueRow, error) {
	return s.list(ctx, `SELECT due, id FROM btp_inferiors WHERE service = $1 AND (due, id) > ($2, $3) AND due <= $4
		ORDER BY due, id LIMIT $5`, s.service, last.due, last.id, now.UnixMilli(), maxBatch)
}

func (s *store) unresolved(ctx context.Context) ([]dueRow, error) {
	query := `SELECT 0, id FROM btp_inferiors WHERE service = $1 AND state IN (NULL`
	args := []any{s.service}
	for _, state := range unresolvedStates {
		args = append(args, string(state))
		query += fmt.Sprintf(", $%d", len(args))
	}
	return s.list(ctx, query+`) ORDER BY id`, args...)
}

func (s *store) list(ctx context.Context, query string, args ...any) (entries []dueRow, err error) {
	err = s.retryOnContention(ctx, func() error {
		rows, err := s.db.QueryContext(ctx, query, args...)
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for entries = nil; rows.Next(); {
			var e dueRow
			if err := rows.Scan(&e.due, &e.id); err != nil {
				return err
			}
			entries = append(entries, e)
		}
		return rows.Err()
	})
	return entries, err
}

// clock is as coarse as the due column, so that a row is selected only once it is due.
func clock() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
