package bench

import (
	"encoding/json"
	"net/http"
)

// holdsPath is the root of a peer's API for HTTP steps, which knows nothing of BTP.
const holdsPath = "/holds"

func (p *peer) serveHolds(mux *http.ServeMux) {
	mux.HandleFunc("POST "+holdsPath, p.hold)
	mux.HandleFunc("POST "+holdsPath+"/{id}/confirm", p.endHold(true))
	mux.HandleFunc("POST "+holdsPath+"/{id}/cancel", p.endHold(false))
}

// hold names the hold after its Idempotency-Key, so that a repeat makes no second one.
func (p *peer) hold(w http.ResponseWriter, r *http.Request) {
	id := r.Header.Get("Idempotency-Key")
	p.mu.Lock()
	p.open[id] = ""
	p.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(map[string]string{"id": id}) // the caller repeats what it does not get
}

func (p *peer) endHold(confirms bool) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) {
		id := r.PathValue("id")
		p.mu.Lock()
		defer p.mu.Unlock()
		if _, open := p.open[id]; open && confirms {
			p.confirmed++
		}
		delete(p.open, id)
	}
}
