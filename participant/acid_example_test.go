package participant_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http/httptest"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/participant"
)

// entry changes an account by Amount. One with no Amount only reads the Balance.
type entry struct {
	Account string
	Amount  int
	Balance int
}

// ledger locks an account from Prepare until the outcome, and changes its balance only in Confirm.
func ledger(ctx context.Context, db *sql.DB, url string) (*participant.Service[entry], error) {
	return participant.New(ctx, participant.Config[entry]{
		DB: db, Name: "ledger", URL: url, SQLOnly: true, Isolation: sql.LevelSerializable,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[entry]) (participant.Offer, error) {
			const lock = `UPDATE accounts SET locked_by = $1
				WHERE name = $2 AND locked_by IS NULL AND balance + $3 >= 0 RETURNING balance`
			return participant.Offer{}, tx.QueryRowContext(ctx, lock, w.ID, w.Data.Account, w.Data.Amount).Scan(&w.Data.Balance)
		},
		Confirm: func(ctx context.Context, tx *sql.Tx, w *participant.Work[entry]) error {
			const apply = `UPDATE accounts SET balance = balance + $1, locked_by = NULL WHERE locked_by = $2`
			_, err := tx.ExecContext(ctx, apply, w.Data.Amount, w.ID)
			return err
		},
		Cancel: func(ctx context.Context, tx *sql.Tx, w *participant.Work[entry]) error {
			_, err := tx.ExecContext(ctx, `UPDATE accounts SET locked_by = NULL WHERE locked_by = $1`, w.ID)
			return err
		},
	})
}

// openBank starts a ledger on a database of its own, in which Ann has 100.
func openBank() (_ *participant.Service[entry], stop func()) {
	db := must(sql.Open("sqlite", ":memory:"))
	db.SetMaxOpenConns(1)
	must(db.Exec(`CREATE TABLE accounts (name TEXT, balance INTEGER, locked_by TEXT); INSERT INTO accounts VALUES ('ann', 100, NULL)`))
	server := httptest.NewUnstartedServer(nil)
	bank := must(ledger(context.Background(), db, "http://"+server.Listener.Addr().String()))
	server.Config.Handler = bank
	server.Start()
	return bank, func() {
		server.Close()
		bank.Close()
		_ = db.Close()
	}
}

// A transfer between two databases is ACID: no other transaction sees it half done.
func Example_acid() {
	coordinator := btptest.NewServer()
	defer coordinator.Close()
	c := must(client.NewHTTP(coordinator.URL, client.HTTPOptions{}))
	north, stopNorth := openBank()
	defer stopNorth()
	south, stopSouth := openBank()
	defer stopSouth()

	audit := func() {
		err := c.Atom(context.Background(), client.BeginOptions{}, func(ctx context.Context) error {
			inNorth, err := north.Join(ctx, entry{Account: "ann"})
			if err != nil {
				return err
			}
			inSouth, err := south.Join(ctx, entry{Account: "ann"})
			if err == nil {
				fmt.Println("audit:", inNorth.Data.Balance, "+", inSouth.Data.Balance)
			}
			return err
		})
		if err != nil {
			fmt.Println("audit: try again")
		}
	}
	transfer := func(amount int) {
		err := c.Atom(context.Background(), client.BeginOptions{}, func(ctx context.Context) error {
			if _, err := north.Join(ctx, entry{Account: "ann", Amount: amount}); err != nil {
				return err
			}
			audit() // another transaction, in the middle of this one
			_, err := south.Join(ctx, entry{Account: "ann", Amount: -amount})
			return err
		})
		switch {
		case err == nil:
			fmt.Println("transfer of", amount, "confirmed")
		case errors.Is(err, participant.ErrCancelled), errors.Is(err, btp.ErrCancelled):
			fmt.Println("transfer of", amount, "cancelled")
		}
		audit()
	}

	transfer(30)
	transfer(500)
	// Output:
	// audit: try again
	// transfer of 30 confirmed
	// audit: 130 + 70
	// audit: try again
	// transfer of 500 cancelled
	// audit: 130 + 70
}
