// Command replica is one replica of a participant, built from the release and from today's source.
//
// Its arguments are the address to listen on, the replicas' shared URL, a driver and a DSN. POST /work
// joins, with the key in the query if there is one, and answers with the work's identifier. Each
// callback adds a row to the table steps.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"net/http"
	"os"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/participant"
)

type work = participant.Work[map[string]any]

func record(step string) func(context.Context, *sql.Tx, *work) error {
	return func(ctx context.Context, tx *sql.Tx, w *work) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO steps VALUES ($1, $2)`, w.ID, fmt.Sprint(step, " ", w.Data["item"]))
		return err
	}
}

func main() {
	db, err := sql.Open(os.Args[3], os.Args[4])
	if err != nil {
		log.Fatal(err)
	}
	service, err := participant.New(context.Background(), participant.Config[map[string]any]{
		DB: db, Name: "stock", URL: os.Args[2], Confirm: record("confirm"), Cancel: record("cancel"),
		Prepare: func(ctx context.Context, tx *sql.Tx, w *work) (participant.Offer, error) {
			return participant.Offer{}, record("prepare")(ctx, tx, w)
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	http.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	http.Handle("POST /btp", service)
	http.Handle("POST /work", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		joined, err := service.Join(r.Context(), map[string]any{"item": "<café>"}, participant.Key(r.FormValue("key")))
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		fmt.Fprint(w, joined.ID)
	})))
	log.Fatal(http.ListenAndServe(os.Args[1], nil))
}
