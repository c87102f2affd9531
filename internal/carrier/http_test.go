package carrier

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/btpxml"
)

var (
	prepare  = []btpxml.Message{{Kind: btpxml.Prepare, InferiorID: "urn:hôtel"}}
	prepared = []btpxml.Message{{Kind: btpxml.Prepared, SuperiorID: "urn:s", InferiorID: "urn:hôtel"}}
)

func serve(tb testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	tb.Cleanup(server.Close)
	return server.URL
}

func vote(w http.ResponseWriter, r *http.Request) {
	if _, ok := ReadRequest(w, r, 1<<20); ok {
		WriteMessages(w, prepared)
	}
}

func mustNotBeCalled(t *testing.T) http.HandlerFunc {
	return func(_ http.ResponseWriter, r *http.Request) { t.Errorf("a request reached %s", r.Host) }
}

func carry(t *testing.T, o HTTPOptions, url string) ([]btpxml.Message, error) {
	h := NewHTTP(o)
	defer h.Close()
	return h.Carry(t.Context(), btpxml.HTTPAddress(url), prepare)
}

func TestHTTPPostsSOAP(t *testing.T) {
	const traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		for name, want := range map[string][]string{
			"Content-Type": {contentType}, "SOAPAction": {`""`}, "Traceparent": {traceparent},
			"Idempotency-Key": nil, "Authorization": nil,
		} {
			if got := r.Header.Values(name); !reflect.DeepEqual(got, want) {
				t.Errorf("%s is %q, want %q", name, got, want)
			}
		}
		if got, _ := ReadRequest(w, r, 1<<20); !reflect.DeepEqual(got, prepare) {
			t.Errorf("the peer got %v", got)
		}
		WriteMessages(w, prepared)
	})
	ctx := propagation.TraceContext{}.Extract(t.Context(), propagation.MapCarrier{"traceparent": traceparent})
	got, err := NewHTTP(HTTPOptions{}).Carry(ctx, btpxml.HTTPAddress(url), prepare)
	if err != nil || !reflect.DeepEqual(got, prepared) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestHTTPKeepsToThePolicy(t *testing.T) {
	url := serve(t, mustNotBeCalled(t))
	for _, client := range []*http.Client{nil, {}} {
		_, err := carry(t, HTTPOptions{Peers: peers(t, "hotel.example"), Client: client}, url)
		wantError(t, url, err, "not an allowed peer")
	}
}

func TestHTTPFollowsNoRedirect(t *testing.T) {
	elsewhere := serve(t, mustNotBeCalled(t))
	for _, code := range []int{http.StatusFound, http.StatusTemporaryRedirect} {
		url := serve(t, http.RedirectHandler(elsewhere, code).ServeHTTP)
		for _, client := range []*http.Client{nil, {}} {
			_, err := carry(t, HTTPOptions{Client: client}, url)
			wantError(t, url, err, "redirects are not followed")
		}
	}
}

func TestHTTPGivesCredentialsOnlyToTheirHost(t *testing.T) {
	seen := make(chan string, 1)
	record := func(_ http.ResponseWriter, r *http.Request) { seen <- r.Header.Get("Authorization") }
	first, second := serve(t, record), serve(t, record)
	firstHost := strings.TrimPrefix(first, "http://")
	for _, c := range []struct {
		credentials map[string]string
		url, want   string
	}{
		{map[string]string{firstHost: "Bearer port", "127.0.0.1": "Bearer host"}, first, "Bearer port"},
		{map[string]string{firstHost: "Bearer port", "127.0.0.1": "Bearer host"}, second, "Bearer host"},
		{map[string]string{firstHost: "Bearer port", "localhost": "Bearer name", "": "Bearer none"}, second, ""},
	} {
		if _, err := carry(t, HTTPOptions{Credentials: c.credentials}, c.url); err != nil {
			t.Fatal(err)
		}
		if got := <-seen; got != c.want {
			t.Errorf("with %v, %s got %q, want %q", c.credentials, c.url, got, c.want)
		}
	}
}

func TestHTTPOverTLS(t *testing.T) {
	for _, auth := range []tls.ClientAuthType{tls.NoClientCert, tls.RequireAnyClientCert} {
		server := httptest.NewUnstartedServer(http.HandlerFunc(vote))
		server.TLS = &tls.Config{ClientAuth: auth, NextProtos: []string{"h2", "http/1.1"}}
		server.Config.ErrorLog = log.New(io.Discard, "", 0)
		server.StartTLS()
		defer server.Close()
		config := &tls.Config{RootCAs: x509.NewCertPool(), NextProtos: server.TLS.NextProtos}

		_, err := carry(t, HTTPOptions{TLS: config}, server.URL)
		wantError(t, "untrusted", err, "certificate")

		config.RootCAs.AddCert(server.Certificate())
		if _, err = carry(t, HTTPOptions{TLS: config}, server.URL); (err == nil) != (auth == tls.NoClientCert) {
			t.Errorf("%v without a certificate: %v", auth, err)
		}

		config.Certificates = server.TLS.Certificates
		if got, err := carry(t, HTTPOptions{TLS: config}, server.URL); !reflect.DeepEqual(got, prepared) {
			t.Errorf("%v with a certificate: %v, %v", auth, got, err)
		}
	}
}

func TestHTTPRepeatsAllButBeginOnAStaleConnection(t *testing.T) {
	begin := btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}
	for _, c := range []struct {
		message  btpxml.Message
		requests int32
		err      string
	}{{prepare[0], 3, ""}, {begin, 2, "connection closed"}} {
		var requests atomic.Int32
		to := btpxml.HTTPAddress(serve(t, func(_ http.ResponseWriter, r *http.Request) {
			if _, _ = io.Copy(io.Discard, r.Body); requests.Add(1) == 2 {
				panic(http.ErrAbortHandler)
			}
		}))
		h := NewHTTP(HTTPOptions{})
		for _, want := range []string{"", c.err} {
			_, err := h.Carry(t.Context(), to, []btpxml.Message{c.message})
			wantError(t, c.message.Kind.Name(), err, want)
		}
		if got := requests.Load(); got != c.requests {
			t.Errorf("%s: %d requests, want %d", c.message.Kind.Name(), got, c.requests)
		}
	}
}

func TestHTTPEndsAHandshakeWhenItsRequestIsGivenUp(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	go func() {
		_, _ = NewHTTP(HTTPOptions{}).Carry(ctx, btpxml.HTTPAddress("https://"+listener.Addr().String()), prepare)
	}()
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	giveUp()
	_ = conn.SetReadDeadline(time.Now().Add(connectTimeout / 2))
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection is still open")
	}
}

func BenchmarkHTTP(b *testing.B) {
	h, to := NewHTTP(HTTPOptions{}), btpxml.HTTPAddress(serve(b, vote))
	b.SetParallelism(32)
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if _, err := h.Carry(context.Background(), to, prepare); err != nil {
				b.Error(err)
			}
		}
	})
}
