package faults

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
	"os"
)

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
	_, err = db.Exec(`CREATE TABLE IF NOT EXISTS holds (id TEXT PRIMARY KEY, item TEXT, ending TEXT);
		CREATE VIEW IF NOT EXISTS books AS
			SELECT item, 'prepare' AS step FROM holds WHERE item IS NOT NULL
			UNION ALL SELECT item, ending FROM holds WHERE item IS NOT NULL AND ending IS NOT NULL`)
	return holds{db}, err
}

func (h holds) prepare(ctx context.Context, id string, o order) error {
	if o.Refuse {
		return errRefused
	}
	_, err := h.db.ExecContext(ctx, `INSERT INTO holds (id, item) VALUES ($1, $2) ON CONFLICT DO NOTHING`, id, o.Key)
	return err
}

// end confirms or cancels a hold.
func (h holds) end(ctx context.Context, id, step string) error {
	const upsert = `INSERT INTO holds (id, ending) VALUES ($1, 'cancel')
		ON CONFLICT DO UPDATE SET ending = coalesce(ending, $2) RETURNING ending`
	var ending string
	if err := h.db.QueryRowContext(ctx, upsert, id, step).Scan(&ending); err != nil {
		return err
	}
	if ending != step {
		return errEndedOtherwise
	}
	return nil
}

// runHotel serves holds as a REST API.
func runHotel(address string) error {
	h, err := openHolds()
	if err != nil {
		return err
	}
	end := func(step string, otherwise int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			switch err := h.end(r.Context(), r.PathValue("id"), step); {
			case errors.Is(err, errEndedOtherwise):
				http.Error(w, err.Error(), otherwise)
			case err != nil:
				http.Error(w, err.Error(), http.StatusInternalServerError)
			}
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /holds", h.servePrepare)
	mux.Handle("POST /holds/{id}/confirm", end(confirm, http.StatusGone))
	mux.Handle("DELETE /holds/{id}", end(cancel, http.StatusConflict))
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	return http.ListenAndServe(address, mux)
}

func (h holds) servePrepare(w http.ResponseWriter, r *http.Request) {
	var o order
	if err := json.NewDecoder(r.Body).Decode(&o); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	id := r.Header.Get("Idempotency-Key")
	switch err := h.prepare(r.Context(), id, o); {
	case errors.Is(err, errRefused):
		http.Error(w, err.Error(), http.StatusConflict)
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	default:
		_ = json.NewEncoder(w).Encode(map[string]string{"id": id})
	}
}
