package faults

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"time"
)

const held = "held"

var (
	errRefused        = errors.New("out of stock")
	errEndedOtherwise = errors.New("the hold has ended otherwise")
)

// holds is the books of a service that knows nothing of BTP. Its steps can be repeated, since each hold has
// an ID, but two holds for one order are both in the books.
type holds struct{ db *sql.DB }

func openHolds() (holds, error) {
	db, err := openBooks(os.Getenv(shopDSN))
	if err != nil {
		return holds{}, err
	}
	db.SetMaxOpenConns(1)
	// A hold with no item was cancelled before it was made, and bars a prepare that comes late.
	_, err = db.Exec(`CREATE TABLE IF NOT EXISTS holds
			(id TEXT PRIMARY KEY, item TEXT, ending TEXT, prepared_at INTEGER, ended_at INTEGER)`)
	return holds{db}, err
}

func (h holds) prepare(ctx context.Context, id string, o order) error {
	if o.Refuse {
		return errRefused
	}
	const insert = `INSERT INTO holds (id, item, prepared_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`
	_, err := h.db.ExecContext(ctx, insert, id, o.Key, time.Now().UnixNano())
	return err
}

// end confirms or cancels a hold.
func (h holds) end(ctx context.Context, id, step string) error {
	const upsert = `INSERT INTO holds (id, ending) VALUES ($1, 'cancel')
		ON CONFLICT DO UPDATE SET ending = coalesce(ending, $2), ended_at = coalesce(ended_at, $3) RETURNING ending`
	var ending string
	if err := h.db.QueryRowContext(ctx, upsert, id, step, time.Now().UnixNano()).Scan(&ending); err != nil {
		return err
	}
	if ending != step {
		return errEndedOtherwise
	}
	return nil
}

// book enters work that is confirmed at once: a booking, or a final act.
func (h holds) book(ctx context.Context, id string, o order) error {
	if o.Refuse {
		return errRefused
	}
	const insert = `INSERT INTO holds VALUES ($1, $2, 'confirm', $3, $3) ON CONFLICT DO NOTHING`
	_, err := h.db.ExecContext(ctx, insert, id, o.Key, time.Now().UnixNano())
	return err
}

// refund turns a booking into cancelled work.
func (h holds) refund(ctx context.Context, id string) error {
	const upsert = `INSERT INTO holds (id, ending) VALUES ($1, 'cancel') ON CONFLICT DO UPDATE SET ending = 'cancel'`
	_, err := h.db.ExecContext(ctx, upsert, id)
	return err
}

// state returns the step that has ended a hold, or else held.
func (h holds) state(ctx context.Context, id string) (state string, _ error) {
	err := h.db.QueryRowContext(ctx, `SELECT coalesce(ending, $2) FROM holds WHERE id = $1`, id, held).Scan(&state)
	return state, err
}
