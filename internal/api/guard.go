package api

import (
	"net/http"
	"strings"

	"go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
)

// guard keeps out strangers and other sites' pages, and puts the caller into the request's context.
//
// Where a browser does not say what site a request is from, it still cannot send JSON or XML across
// origins, or read an answer, since the API never allows that. The listener's owner checks the Host header.
func (s *server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")

		who, authorized := s.identify(r)
		site := r.Header.Get("Sec-Fetch-Site")
		switch {
		case !authorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
			s.fail(w, r, refuse(http.StatusUnauthorized, "the API needs the coordinator's token, as Authorization: Bearer"))
		case site == "cross-site" || site == "same-site":
			s.fail(w, r, refuse(http.StatusForbidden, "a page from another origin cannot use the API"))
		case who.ReadOnly && r.Method != http.MethodGet && r.Method != http.MethodHead:
			s.fail(w, r, errReadOnly)
		default:
			ctx := propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))
			ctx = caller.WithClient(ctx, r.Header.Get(caller.ClientHeader))
			if !who.ReadOnly {
				ctx = gateway.Authorized(ctx)
			}
			next.ServeHTTP(w, r.WithContext(caller.With(ctx, who)))
		}
	})
}

func (s *server) identify(r *http.Request) (caller.Caller, bool) {
	if s.Identify == nil {
		return caller.Caller{}, true
	}
	return s.Identify(r)
}

// Unavailable answers 503, for a handler whose API cannot work yet.
func Unavailable(w http.ResponseWriter, reason string) {
	writeProblem(w, notKnown("%s", reason), true)
}

// Forbid answers 403 to a request that the listener's owner keeps out, in the form that its route uses.
func Forbid(w http.ResponseWriter, r *http.Request, reason string) {
	if !strings.Contains(r.URL.Path, Prefix+"/") {
		http.Error(w, reason, http.StatusForbidden)
		return
	}
	writeProblem(w, refuse(http.StatusForbidden, "%s", reason), true)
}
