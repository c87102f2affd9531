package activities_test

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// Package net/http sends a request again, unasked, if a connection that it has used before breaks.
func TestARefusalAfterAHiddenRepeatProvesNothing(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 2 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(http.StatusConflict)
	}))
	defer server.Close()
	client := carrier.NewHTTP(carrier.HTTPOptions{})
	defer client.Close()
	call := steps.Call{Step: steps.Prepare, HTTP: &steps.HTTPCall{Request: steps.Request{URL: server.URL}, IdempotencyKey: "k"}}

	kit.Equal(t, "the first verdict", activities.MakeCall(t.Context(), client, call).Verdict, steps.Refused)
	kit.Equal(t, "the second", activities.MakeCall(t.Context(), client, call).Verdict, steps.Failed)
	kit.Equal(t, "requests", requests.Load(), 3)
}
