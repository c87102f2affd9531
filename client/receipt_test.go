package client_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAGatewaysAnswerIsNotTakenForTheCoordinators(t *testing.T) {
	another, err := btpxml.Marshal(btpxml.Message{Kind: btpxml.TransactionConfirmed, TransactionID: "urn:example:another"})
	kit.Must(t, err)
	for name, body := range map[string][]byte{"an empty 200": nil, "another transaction's": another} {
		t.Run(name, func(t *testing.T) {
			server := btptest.NewServer()
			defer server.Close()
			coordinator, err := url.Parse(server.URL)
			kit.Must(t, err)
			forward := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL = coordinator }}
			var answersNext atomic.Bool
			gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if !answersNext.Swap(false) {
					forward.ServeHTTP(w, r)
					return
				}
				w.Header().Set("Content-Type", "text/xml")
				_, _ = w.Write(body)
			}))
			defer gateway.Close()
			c, err := client.NewHTTP(gateway.URL, client.HTTPOptions{})
			kit.Must(t, err)
			tx, err := c.Begin(t.Context(), btpxml.Atom, client.BeginOptions{})
			kit.Must(t, err)

			answersNext.Store(true)
			kit.Must(t, tx.Take(t.Context(), btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: tx.ID(), Completion: btpxml.Repudiated}))
			answersNext.Store(true)
			kit.ErrorIs(t, tx.Confirm(t.Context(), btp.All()), btp.ErrCancelled)
		})
	}
}
