package faults

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
)

// catalogue describes the hotel's API of intents, whose URL it leaves open. As real APIs do, that one declines
// inside a 200, and answers 400 to a capture that is repeated.
const catalogue = `intents:
  url: %s
  headers: {Idempotency-Key: "{$key}"}
  prepare:
    call: POST /intents
    body: "{$data}"
    offer: {id: $body.id}
    answers:
      - {status: 200, body: {status: held}, is: held}
      - {status: 200, body: {status: declined}, is: cancelled, reason: out of stock}
  confirm:
    call: POST /intents/{id}/confirm
    answers:
      - {status: 200, is: confirmed}
      - {status: 400, then: look}
  cancel:
    call: POST /intents/{id}/cancel
    answers:
      - {status: 200, is: cancelled}
      - {status: 400, then: look}
  requests:
    look:
      call: GET /intents/{id}
      answers:
        - {status: 200, body: {status: confirm}, is: confirmed}
        - {status: 200, body: {status: cancel}, is: cancelled}
        - {status: 200, body: {status: held}, is: held}
`

// hotel serves holds as three REST APIs: holds, bookings that can be refunded, and the catalogue's intents.
type hotel struct{ holds }

func runHotel(address string) error {
	books, err := openHolds()
	if err != nil {
		return err
	}
	h := hotel{books}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /holds", func(w http.ResponseWriter, r *http.Request) {
		id, err := takeOrder(r, h.prepare)
		answer(w, object{"id": id}, err, errRefused, http.StatusConflict)
	})
	mux.HandleFunc("POST /holds/{id}/confirm", func(w http.ResponseWriter, r *http.Request) {
		answer(w, object{}, h.end(r.Context(), r.PathValue("id"), confirm), errEndedOtherwise, http.StatusGone)
	})
	mux.HandleFunc("DELETE /holds/{id}", func(w http.ResponseWriter, r *http.Request) {
		answer(w, object{}, h.end(r.Context(), r.PathValue("id"), cancel), errEndedOtherwise, http.StatusConflict)
	})
	mux.HandleFunc("POST /bookings", func(w http.ResponseWriter, r *http.Request) {
		id, err := takeOrder(r, h.book)
		answer(w, object{"id": id}, err, errRefused, http.StatusConflict)
	})
	mux.HandleFunc("DELETE /bookings/{id}", func(w http.ResponseWriter, r *http.Request) {
		answer(w, object{}, h.refund(r.Context(), r.PathValue("id")), errEndedOtherwise, http.StatusConflict)
	})
	mux.HandleFunc("POST /intents", h.createIntent)
	mux.HandleFunc("POST /intents/{id}/{step}", h.endIntent)
	mux.HandleFunc("GET /intents/{id}", h.showIntent)
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	return http.ListenAndServe(address, mux)
}

// takeOrder enters a request's order in the books, under its idempotency key.
func takeOrder(r *http.Request, enter func(ctx context.Context, id string, o order) error) (id string, _ error) {
	var o order
	if err := json.NewDecoder(r.Body).Decode(&o); err != nil {
		return "", err
	}
	id = r.Header.Get("Idempotency-Key")
	return id, enter(r.Context(), id, o)
}

// answer writes a body, or else a status for the expected error, or 500 for any other.
func answer(w http.ResponseWriter, body object, err, expected error, status int) {
	switch {
	case err == nil:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(body)
	case errors.Is(err, expected):
		http.Error(w, err.Error(), status)
	default:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func (h hotel) createIntent(w http.ResponseWriter, r *http.Request) {
	id, err := takeOrder(r, h.prepare)
	body := object{"id": id, "status": held}
	if errors.Is(err, errRefused) {
		body, err = object{"status": "declined"}, nil
	}
	answer(w, body, err, errRefused, http.StatusOK)
}

func (h hotel) endIntent(w http.ResponseWriter, r *http.Request) {
	state, err := h.state(r.Context(), r.PathValue("id"))
	switch {
	case err == nil && state == held:
		err = h.end(r.Context(), r.PathValue("id"), r.PathValue("step"))
	case err == nil:
		err = errEndedOtherwise
	}
	answer(w, object{}, err, errEndedOtherwise, http.StatusBadRequest)
}

func (h hotel) showIntent(w http.ResponseWriter, r *http.Request) {
	state, err := h.state(r.Context(), r.PathValue("id"))
	answer(w, object{"status": state}, err, sql.ErrNoRows, http.StatusNotFound)
}
