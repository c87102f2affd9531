package participant_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/participant"
)

func ExampleOffer() {
	type parcel struct{ Weight int }
	type Price struct{ Cents int }
	type Delivery struct{ Address string }
	var config participant.Config[parcel]
	config.Prepare = func(_ context.Context, _ *sql.Tx, w *participant.Work[parcel]) (participant.Offer, error) {
		return participant.Offer{Value: Price{Cents: 95 * w.Data.Weight}, Expires: time.Now().Add(10 * time.Minute)}, nil
	}
	config.Confirm = func(ctx context.Context, tx *sql.Tx, w *participant.Work[parcel]) error {
		delivery, err := participant.TermsOf[Delivery](w)
		if errors.Is(err, btp.ErrNoValue) {
			delivery.Address = "to be collected"
		} else if err != nil {
			return fmt.Errorf("%w: %w", participant.ErrHazard, err)
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO deliveries VALUES ($1, $2)`, w.ID, delivery.Address)
		return err
	}
}

func ExampleSchema() {
	for _, statement := range participant.Schema(participant.PostgreSQL) {
		fmt.Println(statement + ";")
	}
	// Output:
	// CREATE TABLE btp_schema (version INTEGER PRIMARY KEY, secret TEXT NOT NULL);
	// CREATE TABLE btp_inferiors (
	// 	service TEXT NOT NULL,
	// 	id      TEXT NOT NULL,
	// 	state   TEXT NOT NULL,
	// 	due     BIGINT,
	// 	record  TEXT NOT NULL,
	// 	PRIMARY KEY (service, id));
	// CREATE INDEX btp_inferiors_due ON btp_inferiors (service, due, id);
}

func ExampleStrictTransport() {
	client := &http.Client{Transport: participant.StrictTransport(nil)}
	http.Handle("POST /trips", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, _ := http.NewRequestWithContext(r.Context(), "POST", "https://airline.example/seats/12A", nil)
		response, err := client.Do(request)
		if err != nil {
			http.Error(w, "the airline cannot be reached", http.StatusBadGateway)
			return
		}
		defer func() { _ = response.Body.Close() }()
		w.WriteHeader(response.StatusCode)
	})))
}

func ExampleService_Move() {
	move := func(ctx context.Context, id string, from, to *participant.Service[string]) error {
		state, err := from.Move(ctx, id, "https://new.example/btp")
		if err != nil {
			return err
		}
		return to.Import(ctx, state) // between processes, use btpxml.MarshalNodeState
	}
	_ = move
}

func ExampleService_Unresolved() {
	report := func(ctx context.Context, seats *participant.Service[string]) error {
		unresolved, err := seats.Unresolved(ctx)
		for _, seat := range unresolved {
			log.Printf("seat %q needs a look; then call Resolve with %q", seat.Data, seat.ID)
		}
		return err
	}
	_ = report
}
