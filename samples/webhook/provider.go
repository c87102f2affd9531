package main

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"sync"
	"time"
)

const (
	// webhookDelay comes before each delivery of an event, and maxDeliveries bounds those.
	webhookDelay  = 300 * time.Millisecond
	maxDeliveries = 100
)

// event is what the provider posts to the shop's webhook.
type event struct {
	Payment string `json:"payment"`
	Type    string `json:"type"`
}

// provider is a made-up payment provider. It knows nothing of transactions.
type provider struct {
	webhookURL    string
	webhookSecret []byte
	// expires lets each authorisation expire just before it is captured or voided.
	expires  bool
	log      *log.Logger
	webhooks sync.WaitGroup

	mu sync.Mutex
	// books holds the state of each payment.
	books map[string]string
}

func (p *provider) routes(ctx context.Context) http.Handler {
	p.books = map[string]string{}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /payments", p.authorise)
	mux.HandleFunc("POST /payments/{id}/capture", p.receive(ctx, "captured"))
	mux.HandleFunc("POST /payments/{id}/void", p.receive(ctx, "voided"))
	return mux
}

// authorise names the payment after its key, so that a repeat makes no second one.
func (p *provider) authorise(w http.ResponseWriter, r *http.Request) {
	id := fmt.Sprintf("pay_%.8s", sign(nil, []byte(r.Header.Get("Idempotency-Key"))))
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.books[id] == "" {
		p.books[id] = "authorised"
	}
	w.WriteHeader(http.StatusCreated)
	fmt.Fprintf(w, `{"id": %q, "state": "authorised"}`, id)
}

// receive answers 202 whatever comes of a request.
func (p *provider) receive(ctx context.Context, result string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		e := event{Payment: r.PathValue("id"), Type: result}
		if p.expires {
			e.Type = "expired"
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.books[e.Payment] == "authorised" {
			p.log.Printf("provider: 202 for %s", r.URL.Path)
			p.books[e.Payment] = e.Type
			p.webhooks.Go(func() { p.deliver(ctx, e) })
		}
		w.WriteHeader(http.StatusAccepted)
	}
}

func (p *provider) deliver(ctx context.Context, e event) {
	body, _ := json.Marshal(e) // it is two strings
	for range maxDeliveries {
		time.Sleep(webhookDelay)
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, p.webhookURL, bytes.NewReader(body))
		if err != nil || ctx.Err() != nil {
			return
		}
		request.Header.Set("Signature", sign(p.webhookSecret, body))
		p.log.Printf("provider: its webhook says that %s is %s", e.Payment, e.Type)
		if response, err := http.DefaultClient.Do(request); err == nil {
			_ = response.Body.Close()
			if response.StatusCode == http.StatusOK {
				return
			}
		}
	}
}

func sign(secret, body []byte) string {
	mac := hmac.New(sha256.New, secret)
	mac.Write(body)
	return hex.EncodeToString(mac.Sum(nil))
}
