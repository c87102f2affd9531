package carrier

import (
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// startProxy returns a forward proxy, and the number of requests and tunnels that it has passed on.
func startProxy(t *testing.T) (*url.URL, *atomic.Int32) {
	passed := &atomic.Int32{}
	forward := &httputil.ReverseProxy{Rewrite: func(*httputil.ProxyRequest) {}, Transport: &http.Transport{DisableKeepAlives: true}}
	proxy, err := ParseProxy(serve(t, func(w http.ResponseWriter, r *http.Request) {
		passed.Add(1)
		if r.Method != http.MethodConnect {
			forward.ServeHTTP(w, r)
			return
		}
		peer, err := net.Dial("tcp", r.Host)
		if err != nil {
			t.Error(err)
			return
		}
		defer func() { _ = peer.Close() }()
		caller, _, _ := http.NewResponseController(w).Hijack()
		defer func() { _ = caller.Close() }()
		_, _ = io.WriteString(caller, "HTTP/1.1 200 OK\r\n\r\n")
		go func() { _, _ = io.Copy(caller, peer) }()
		_, _ = io.Copy(peer, caller)
	}))
	kit.Must(t, err)
	return proxy, passed
}

func startTLSVoter(t *testing.T) (string, *tls.Config) {
	server := httptest.NewTLSServer(http.HandlerFunc(vote))
	t.Cleanup(server.Close)
	return server.URL, server.Client().Transport.(*http.Transport).TLSClientConfig
}

func TestAProxyCarriesRequestsAndThePolicyStillApplies(t *testing.T) {
	proxy, passed := startProxy(t)
	secure, trust := startTLSVoter(t)
	for _, peer := range []string{serve(t, vote), secure} {
		answers, err := carry(t, HTTPOptions{Proxy: proxy, TLS: trust}, peer)
		kit.Must(t, err)
		kit.Equal(t, "the answers of "+peer, answers, prepared)
	}
	onlyTheProxy, err := NewPeers([]string{proxy.Host})
	kit.Must(t, err)
	_, err = carry(t, HTTPOptions{Proxy: proxy, Peers: onlyTheProxy}, serve(t, mustNotBeCalled(t)))
	kit.Contains(t, err.Error(), "not an allowed peer")
	kit.Equal(t, "what the proxy passed on", passed.Load(), 2)
}

func TestRotatedAccessAppliesToTheNextRequest(t *testing.T) {
	secure, trust := startTLSVoter(t)
	config, credentials := &tls.Config{}, map[string]string{"127.0.0.1": "Bearer first"}
	h := NewHTTP(HTTPOptions{Access: func() (*tls.Config, map[string]string) { return config, credentials }})
	defer h.Close()
	guarded := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer second" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	for peer, rotate := range map[string]func(){
		secure:  func() { config = trust },
		guarded: func() { credentials["127.0.0.1"] = "Bearer second" },
	} {
		if _, err := h.Carry(t.Context(), btpxml.HTTPAddress(peer), prepare); err == nil {
			t.Fatalf("%s was reached before the rotation", peer)
		}
		rotate()
		_, err := h.Carry(t.Context(), btpxml.HTTPAddress(peer), prepare)
		kit.Must(t, err)
	}
}
