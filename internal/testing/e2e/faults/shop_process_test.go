package faults

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/participant"
)

// These variables make the test binary a service.
const (
	shopRole    = "SHOP_ROLE"
	shopAddress = "SHOP_ADDRESS"
	shopURL     = "SHOP_URL"
	shopDSN     = "SHOP_DSN"
	shopSQLOnly = "SHOP_SQL_ONLY"
)

// A shop takes orders as a participant. See runHotel and runWorker for the other roles.
const (
	roleShop   = "shop"
	roleHotel  = "hotel"
	roleWorker = "worker"
)

// shopConnections leaves PostgreSQL some for the audit.
const shopConnections = 32

// order is a piece of work, and how the shop is to behave over it.
type order struct {
	Key string
	// Enrol leaves preparing until the Superior asks. Otherwise the work is one-shot.
	Enrol  bool
	Refuse bool
	// After Hold, unless it is zero, the shop takes the Intent alone.
	Hold   time.Duration
	Intent btpxml.Decision
	// Fault is for the proxy before the shop.
	Fault fault
}

// The steps in a shop's books.
const (
	prepare = "prepare"
	confirm = "confirm"
	cancel  = "cancel"
)

func openBooks(dsn string) (*sql.DB, error) {
	if strings.HasPrefix(dsn, "postgres:") {
		return sql.Open("pgx", dsn)
	}
	return sql.Open("sqlite", "file:"+dsn+"?_pragma=busy_timeout(20000)&_pragma=journal_mode(wal)&_pragma=synchronous(full)")
}

// book has no constraint to lean on: a step that runs twice is there twice.
func book(step string) func(context.Context, *sql.Tx, *participant.Work[order]) error {
	return func(ctx context.Context, tx *sql.Tx, w *participant.Work[order]) error {
		if step == cancel && !w.Prepared {
			return nil
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO books VALUES ($1, $2)`, w.Data.Key, step)
		return err
	}
}

func vote(ctx context.Context, tx *sql.Tx, w *participant.Work[order]) (offer participant.Offer, err error) {
	if err = book(prepare)(ctx, tx, w); w.Data.Refuse {
		err = errors.New("out of stock")
	}
	if w.Data.Hold > 0 {
		offer = participant.Offer{Expires: time.Now().Add(w.Data.Hold), Intent: w.Data.Intent}
	}
	return offer, err
}

func runShop(address string) error {
	db, err := openBooks(os.Getenv(shopDSN))
	if err != nil {
		return err
	}
	db.SetMaxOpenConns(shopConnections)
	if _, err := db.Exec(`CREATE TABLE IF NOT EXISTS books (item TEXT NOT NULL, step TEXT NOT NULL)`); err != nil {
		return err
	}
	service, err := participant.New(context.Background(), participant.Config[order]{
		DB: db, Name: "shop", URL: os.Getenv(shopURL) + "/btp", SQLOnly: os.Getenv(shopSQLOnly) == "true",
		Prepare: vote, Confirm: book(confirm), Cancel: book(cancel),
	})
	if err != nil {
		return err
	}
	var door gate
	mux := http.NewServeMux()
	mux.Handle("POST /btp", door.before(service))
	mux.Handle("POST /orders", participant.Middleware(takeOrders(service)))
	mux.HandleFunc("GET /gate/{state}", func(_ http.ResponseWriter, r *http.Request) { door.shut.Store(r.PathValue("state") == "shut") })
	mux.HandleFunc("GET /waiting", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, door.waiting.Load()) })
	mux.HandleFunc("GET /unresolved", listUnresolved(service))
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	return http.ListenAndServe(address, mux)
}

// takeOrders answers with the inferior-identifier.
func takeOrders(service *participant.Service[order]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var o order
		if err := json.NewDecoder(r.Body).Decode(&o); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		join := service.Join
		if o.Enrol {
			join = service.Enrol
		}
		switch work, err := join(r.Context(), o, participant.Label(btpxml.InferiorName(o.Key))); {
		case errors.Is(err, participant.ErrCancelled):
			http.Error(w, err.Error(), http.StatusConflict)
		case err != nil:
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		default:
			fmt.Fprint(w, work.ID)
		}
	}
}

func listUnresolved(service *participant.Service[order]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		all, err := service.Unresolved(r.Context())
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		}
		for _, work := range all {
			fmt.Fprintln(w, work.Data.Key)
		}
	}
}

// gate keeps the Superior's messages waiting while it is shut.
type gate struct {
	shut    atomic.Bool
	waiting atomic.Int32
}

func (g *gate) before(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !g.shut.Load() {
			next.ServeHTTP(w, r)
			return
		}
		g.waiting.Add(1)
		defer g.waiting.Add(-1)
		for g.shut.Load() {
			time.Sleep(poll)
		}
		// A message that waited is lost, so only a repeat can finish its transaction.
		http.Error(w, "the gate was shut", http.StatusServiceUnavailable)
	}
}
