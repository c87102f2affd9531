package api

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"

	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
)

// InProcess returns a transport that serves each request from a gateway, with no network in between.
//
// It is for a caller with a Temporal client of its own, and so grants what gateway.Inside does. A
// failure of Temporal is the transport's error, with its cause, where New would answer 503.
func InProcess(g *gateway.Gateway, who caller.Caller) http.RoundTripper {
	identify := func(*http.Request) (caller.Caller, bool) { return who, true }
	return inProcess{newHandler(Options{Gateway: g, Identify: identify, Logger: slog.New(slog.DiscardHandler)}, gateway.Inside)}
}

type inProcess struct{ handler http.Handler }

// causeKey finds the *error in which an in-process request gets the cause of its failure.
type causeKey struct{}

func keepCause(ctx context.Context, err error) {
	if cause, ok := ctx.Value(causeKey{}).(*error); ok {
		*cause = err
	}
}

func (t inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	var cause error
	r = r.WithContext(context.WithValue(r.Context(), causeKey{}, &cause))
	if r.Body == nil {
		r.Body = http.NoBody
	}
	defer func() { _ = r.Body.Close() }()
	recorder := httptest.NewRecorder()
	t.handler.ServeHTTP(recorder, r)
	if cause != nil {
		return nil, cause
	}
	return recorder.Result(), nil
}
