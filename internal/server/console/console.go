// Package console is the operator's web console: static pages, and the JSON API behind them.
//
// The API names a node by the query parameter id, since an imported identifier can be any URI:
//
//	GET  /api/transactions          a page of the list: state, attention, olderThan, newerThan, limit, page
//	GET  /api/counts                how many are open, in doubt and in need of attention
//	GET  /api/transaction           one node, with a page of Inferiors: search, state, from; and messages=true
//	GET  /api/transaction/inferiors the identifiers of the Inferiors that can be selected: search, state
//	GET  /api/transaction/state     a snapshot of the node's state, as XML
//	POST /api/transaction/prepare, /confirm  {"inferiors": [...]} or {"all": true}
//	POST /api/transaction/cancel-inferiors   {"inferiors": [...]}
//	POST /api/transaction/cancel, /retry     {}
//	POST /api/transaction/resolve            {"note": "...", "inferior": "..."}
//
// A failure is {"error": "..."}. The pages use only relative URLs, so a proxy may put them under a prefix.
package console

import (
	"cmp"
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

type console struct {
	Options
	counts sharedCounts
}

// contentPolicy lets a page load only the console's own files, and bars it from parsing text as markup.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// New returns the handler for / and /api/.
func New(o Options) http.Handler {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	c := &console{Options: o}
	mux := http.NewServeMux()
	mux.Handle("/api/", c.guard(c.routes()))
	mux.HandleFunc("/", servePage)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		mux.ServeHTTP(w, r)
	})
}

func (c *console) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /api/transactions", answer(c, c.list))
	mux.Handle("GET /api/counts", answer(c, c.count))
	mux.Handle("GET /api/transaction", answer(c, c.show))
	mux.Handle("GET /api/transaction/inferiors", answer(c, c.selectable))
	mux.HandleFunc("GET /api/transaction/state", c.download)
	mux.Handle("POST /api/transaction/prepare", answer(c, c.prepare))
	mux.Handle("POST /api/transaction/confirm", answer(c, c.confirm))
	mux.Handle("POST /api/transaction/cancel-inferiors", answer(c, c.cancelInferiors))
	mux.Handle("POST /api/transaction/cancel", answer(c, c.cancel))
	mux.Handle("POST /api/transaction/retry", answer(c, c.retry))
	mux.Handle("POST /api/transaction/resolve", answer(c, c.resolve))
	return mux
}
