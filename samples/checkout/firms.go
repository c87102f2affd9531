package checkout

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/temporal-btp/btp/samples/stage"
)

// The firms, beside the carriers.
const (
	warehouse = "Warehouse"
	loyalty   = "Loyalty"
	cards     = "Cards"
	boxOffice = "Tickets"
)

// fares holds each carrier's price, in cents.
var fares = map[string]int{"Swift": 900, "Parcelo": 450, "Owl Post": 700}

// briefHold is how long the warehouse holds stock that is to lapse.
const briefHold = 3 * time.Second

var (
	errGone = errors.New("the hold has gone")
	errLost = errors.New("the answer was lost")
)

// firms are the services that an order needs. They know nothing of transactions, and do each thing once for a key.
type firms struct {
	trouble Trouble
	books   map[string]*sql.DB

	mu sync.Mutex
	// cancelled holds the firms and keys that have been cancelled, so that a late request holds nothing.
	cancelled map[[2]string]bool
	// answered holds the requests that have been made before.
	answered map[[3]string]bool
}

func openFirms(ctx context.Context, s *stage.Stage, trouble Trouble, carriers []string) (*firms, error) {
	f := &firms{
		trouble: trouble, books: map[string]*sql.DB{}, cancelled: map[[2]string]bool{}, answered: map[[3]string]bool{},
	}
	for _, firm := range append([]string{warehouse, loyalty, cards, boxOffice}, carriers...) {
		db, err := s.OpenBooks(ctx, firm)
		if err != nil {
			return nil, err
		}
		f.books[firm] = db
	}
	return f, nil
}

// change makes one change to a firm's books. With lost answers, each request then fails the first time.
func (f *firms) change(ctx context.Context, firm, request, key string, change func(*sql.Tx, stage.State) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	tx, err := f.books[firm].BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	var state stage.State
	const stateOf = `SELECT coalesce(max(state), '') FROM books WHERE id = $1`
	if err := tx.QueryRowContext(ctx, stateOf, key).Scan(&state); err != nil {
		return err
	}
	if err := change(tx, state); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	if name := [3]string{firm, request, key}; f.trouble.LostAnswers && !f.answered[name] {
		f.answered[name] = true
		return errLost
	}
	return nil
}

func (f *firms) enter(ctx context.Context, firm string, e stage.Entry) error {
	return f.change(ctx, firm, "enter", e.ID, func(tx *sql.Tx, state stage.State) error {
		switch {
		case f.cancelled[[2]string{firm, e.ID}]:
			return refusal("Cancelled", "the request came after its cancel")
		case state != "":
			return nil
		default:
			return stage.Write(ctx, tx, e)
		}
	})
}

func (f *firms) confirm(ctx context.Context, firm, key string) error {
	gone := false
	err := f.change(ctx, firm, "confirm", key, func(tx *sql.Tx, state stage.State) error {
		gone = (state != stage.Held && state != stage.Confirmed) || (firm == warehouse && f.trouble.MissingStock)
		if gone {
			return stage.Mark(ctx, tx, key, stage.Lapsed, "")
		}
		return stage.Mark(ctx, tx, key, stage.Confirmed, "")
	})
	if err == nil && gone {
		return errGone
	}
	return err
}

func (f *firms) cancel(ctx context.Context, firm, key string) error {
	return f.change(ctx, firm, "cancel", key, func(tx *sql.Tx, state stage.State) error {
		f.cancelled[[2]string{firm, key}] = true
		if state == stage.Lapsed || (firm == warehouse && f.trouble.LapsedStock) {
			return stage.Mark(ctx, tx, key, stage.Lapsed, "")
		}
		return stage.Mark(ctx, tx, key, stage.Cancelled, "")
	})
}

func (f *firms) reserve(ctx context.Context, key string, order Order) (Reservation, error) {
	if f.trouble.SoldOut {
		return Reservation{}, refusal("SoldOut", order.Item+" is sold out")
	}
	hold := time.Hour
	if f.trouble.LapsedStock {
		hold = briefHold
	}
	reservation := Reservation{Depot: "Leeds", Expires: time.Now().Add(hold)}
	return reservation, f.enter(ctx, warehouse, stage.Entry{ID: key, Item: order.Item, State: stage.Held})
}

func (f *firms) redeem(ctx context.Context, key string, order Order) error {
	return f.enter(ctx, loyalty, stage.Entry{
		ID: key, Item: fmt.Sprintf("%d points", order.Points), State: stage.Confirmed,
	})
}

func (f *firms) quote(ctx context.Context, key, carrier, depot string) (Quote, error) {
	van := stage.Entry{
		ID: key, Item: "van from " + depot, Price: stage.Money(fares[carrier]) * stage.Cent, State: stage.Held,
	}
	return Quote{Cents: fares[carrier]}, f.enter(ctx, carrier, van)
}

func (f *firms) issue(ctx context.Context, key string) (Ticket, error) {
	if f.trouble.FailedTicket {
		return Ticket{}, refusal("NoTicket", "the ticket could not be issued")
	}
	return Ticket{Number: "T-1017"}, f.enter(ctx, boxOffice, stage.Entry{
		ID: key, Item: "ticket T-1017", State: stage.Confirmed,
	})
}

// cardAnswer is the body of each of the card service's answers.
type cardAnswer struct {
	ID      string `json:"id,omitempty"`
	Status  string `json:"status"`
	Message string `json:"message,omitempty"`
}

// serveCards adds the card service's routes. A payment's ID is the key of the request that made it.
func (f *firms) serveCards(mux *http.ServeMux) {
	route := func(path string, serve func(*http.Request) (cardAnswer, error)) {
		mux.HandleFunc("POST "+path, func(w http.ResponseWriter, r *http.Request) {
			answer, err := serve(r)
			if err != nil {
				http.Error(w, err.Error(), http.StatusBadGateway)
				return
			}
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(answer) // a caller that has gone will ask again
		})
	}
	route("/payments", f.authorise)
	route("/payments/{id}/capture", func(r *http.Request) (cardAnswer, error) {
		return cardAnswer{Status: "captured"}, f.confirm(r.Context(), cards, r.PathValue("id"))
	})
	route("/payments/{id}/void", func(r *http.Request) (cardAnswer, error) {
		return cardAnswer{Status: "voided"}, f.cancel(r.Context(), cards, r.PathValue("id"))
	})
}

func (f *firms) authorise(r *http.Request) (cardAnswer, error) {
	var charge struct{ Cents stage.Money }
	if err := json.NewDecoder(r.Body).Decode(&charge); err != nil {
		return cardAnswer{}, err
	}
	if f.trouble.DeclinedCard {
		return cardAnswer{Status: "declined", Message: "insufficient funds"}, nil
	}
	payment := stage.Entry{
		ID: r.Header.Get("Idempotency-Key"), Item: "payment", Price: charge.Cents * stage.Cent, State: stage.Held,
	}
	return cardAnswer{ID: payment.ID, Status: "authorised"}, f.enter(r.Context(), cards, payment)
}
