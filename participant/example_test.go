package participant_test

import (
	"context"
	"database/sql"
	"encoding/base64"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	_ "modernc.org/sqlite"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/participant"
)

// boxOffice is a complete participant. It holds a seat, and then sells or frees it.
func boxOffice(ctx context.Context, db *sql.DB, mux *http.ServeMux, url string) (*participant.Service[string], error) {
	turn := func(from, to string) func(context.Context, *sql.Tx, *participant.Work[string]) error {
		return func(ctx context.Context, tx *sql.Tx, seat *participant.Work[string]) error {
			const update = `UPDATE seats SET state = $1 WHERE seat = $2 AND state = $3 RETURNING seat`
			return tx.QueryRowContext(ctx, update, to, seat.Data, from).Scan(&seat.Data)
		}
	}
	seats, err := participant.New(ctx, participant.Config[string]{
		DB: db, Name: "seats", URL: url + "/btp", SQLOnly: true,
		Prepare: func(ctx context.Context, tx *sql.Tx, seat *participant.Work[string]) (participant.Offer, error) {
			return participant.Offer{}, turn("free", "held")(ctx, tx, seat)
		},
		Confirm: turn("held", "sold"),
		Cancel:  turn("held", "free"),
	})
	if err != nil {
		return nil, err
	}
	mux.Handle("POST /btp", seats)
	mux.Handle("POST /seats/{seat}", participant.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch _, err := seats.Join(r.Context(), r.PathValue("seat")); {
		case errors.Is(err, participant.ErrCancelled):
			http.Error(w, "that seat is taken", http.StatusConflict)
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})))
	return seats, nil
}

// The example plays the caller and the Superior by hand, to show what passes between them.
func Example() {
	db := must(sql.Open("sqlite", ":memory:"))
	defer func() { _ = db.Close() }()
	db.SetMaxOpenConns(1)
	must(db.Exec(`CREATE TABLE seats (seat TEXT, state TEXT); INSERT INTO seats VALUES ('12A', 'free')`))
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	defer server.Close()
	defer must(boxOffice(context.Background(), db, mux, server.URL)).Close()

	post := func(path string, body []byte, header, value string) (int, []btpxml.Message) {
		request, response := httptest.NewRequest("POST", path, strings.NewReader(string(body))), httptest.NewRecorder()
		request.Header.Set(header, value)
		mux.ServeHTTP(response, request)
		reply := response.Body.Bytes()
		if inHeader := response.Header().Get("BTP-Reply"); inHeader != "" {
			reply = must(base64.StdEncoding.DecodeString(inHeader))
		}
		return response.Code, must(btpxml.Unmarshal(reply, ""))[0].Members()
	}
	show := func(status int, messages []btpxml.Message) string {
		var state string
		must(0, db.QueryRow(`SELECT state FROM seats`).Scan(&state))
		last := messages[len(messages)-1]
		fmt.Println(status, last.Kind.Name(), "and the seat is", state)
		return last.InferiorID
	}
	btpContext := base64.StdEncoding.EncodeToString(must(btpxml.MarshalMessage(btpxml.Message{
		Kind: btpxml.Context, Type: btpxml.Cohesion, SuperiorID: "urn:example:night-out",
		SuperiorAddresses: []btpxml.Address{btpxml.HTTPAddress(server.URL + "/superior")},
	})))

	id := show(post("/seats/12A", nil, "BTP-Context", btpContext))
	show(post("/seats/12A", nil, "BTP-Context", btpContext))
	show(post("/btp", must(btpxml.Marshal(btpxml.Message{Kind: btpxml.Confirm, InferiorID: id})), "Content-Type", "text/xml"))
	// Output:
	// 200 PREPARED and the seat is held
	// 409 CANCELLED and the seat is held
	// 200 CONFIRMED and the seat is sold
}

func must[V any](value V, err error) V {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
