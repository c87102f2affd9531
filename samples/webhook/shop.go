package main

import (
	"bytes"
	"context"
	"crypto/hmac"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"sync"
	"time"
)

const maxEventBytes = 64 << 10

// states says what each of the provider's events proves about the hold.
var states = map[string]string{"captured": "confirmed", "voided": "cancelled", "expired": "cancelled"}

// shop is the application. It uses the coordinator's JSON API, and nothing else of this module.
type shop struct {
	api           string
	webhookSecret []byte
	log           *log.Logger

	mu sync.Mutex
	// payments is by the provider's ID. A real shop keeps it in its database, beside the order.
	payments map[string]participant
}

// participant names a payment to the coordinator.
type participant struct{ transaction, id string }

// answer is what the shop reads of a status, or of a problem.
type answer struct {
	ID, Outcome, Code, Detail string
	Inferiors                 []struct {
		ID    string
		Offer struct{ Payment string }
	}
}

// sell authorises a card and then captures it. It returns the outcome.
func (s *shop) sell(ctx context.Context, cents int) (string, error) {
	prepared, err := s.post(ctx, "/transactions", fmt.Sprintf(`{"type": "atom", "then": "prepare",
		"inferiors": [{"name": "card", "service": "payments", "data": {"cents": %d}}]}`, cents))
	if err != nil || prepared.Code != "" {
		return prepared.Code, err
	}

	// This comes before the confirm, since the webhook may come even before the provider has answered the capture.
	card := prepared.Inferiors[0]
	s.mu.Lock()
	s.payments[card.Offer.Payment] = participant{transaction: prepared.ID, id: card.ID}
	s.mu.Unlock()
	s.log.Printf("shop: %s is held, so it confirms", card.Offer.Payment)

	for {
		switch ended, err := s.post(ctx, "/transactions/"+prepared.ID+"/confirm", `{}`); {
		case err != nil, ended.Code == "":
			return ended.Outcome, err
		case ended.Code != "not-known":
			return ended.Code, nil
		}
		time.Sleep(time.Second) // the capture is still pending
	}
}

// webhook reports an event of the provider's. Until it answers with a 2xx, the provider sends the event again.
func (s *shop) webhook(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(io.LimitReader(r.Body, maxEventBytes))
	var e event
	signed := hmac.Equal([]byte(r.Header.Get("Signature")), []byte(sign(s.webhookSecret, body)))
	if err != nil || !signed || json.Unmarshal(body, &e) != nil {
		http.Error(w, "this is not from the provider", http.StatusBadRequest)
		return
	}
	s.mu.Lock()
	card, known := s.payments[e.Payment]
	s.mu.Unlock()
	state := states[e.Type]
	if !known || state == "" {
		return // another kind of payment or event
	}
	s.log.Printf("shop: it reports %s as %s", e.Payment, state)
	report := fmt.Sprintf(`{"inferior": %q, "is": %q}`, card.id, state)
	taken, err := s.post(r.Context(), "/transactions/"+card.transaction+"/report", report)
	if err != nil || taken.Code != "" {
		http.Error(w, "try again", http.StatusServiceUnavailable)
	}
}

// post fails if the coordinator cannot be reached, or refuses the request.
func (s *shop) post(ctx context.Context, path, body string) (a answer, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.api+path, bytes.NewBufferString(body))
	if err != nil {
		return a, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return a, err
	}
	defer func() { _ = response.Body.Close() }()
	if err := json.NewDecoder(response.Body).Decode(&a); err != nil {
		return a, err
	}
	if a.Code == "refused" {
		return a, fmt.Errorf("the coordinator refused: %s", a.Detail)
	}
	return a, nil
}
