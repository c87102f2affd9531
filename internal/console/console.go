// Package console is the operator's web console: static pages, and the JSON API behind them.
package console

import (
	"encoding/json"
	"log/slog"
	"net/http"

	"github.com/temporal-btp/btp/internal/gateway"
)

// Options configures New.
type Options struct {
	Gateway *gateway.Gateway
	// Token, if set, is the bearer token that the API needs. The static pages hold no data, and need none.
	Token  string
	Logger *slog.Logger
}

// New returns the handler for / and /api/.
func New(o Options) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/transactions", func(w http.ResponseWriter, r *http.Request) {
		if o.Token != "" && r.Header.Get("Authorization") != "Bearer "+o.Token {
			http.Error(w, "a bearer token is needed", http.StatusUnauthorized)
			return
		}
		listing, err := o.Gateway.List(r.Context(), gateway.Filter{})
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_ = json.NewEncoder(w).Encode(listing)
	})
	return mux
}
