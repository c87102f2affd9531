package participant_test

import (
	"context"
	"database/sql"
	"log"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/participant"
)

func ExampleOffer() {
	type bid struct{ Price string }
	var config participant.Config[bid]
	config.Prepare = func(_ context.Context, _ *sql.Tx, w *participant.Work[bid]) (participant.Offer, error) {
		w.Data.Price = "9.50" // stored for Confirm and Cancel
		return participant.Offer{
			Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:example:shop", "price", w.Data.Price)},
			Expires:    time.Now().Add(10 * time.Minute),
		}, nil
	}
}

func ExampleTransport() {
	client := &http.Client{Transport: participant.Transport(nil)}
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
