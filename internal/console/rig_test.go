package console_test

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

const (
	secret       = "a-token-that-only-these-tests-know"
	secondSecret = "another-token-of-these-tests"
	viewerSecret = "a-read-only-token-of-these-tests"
	temporalUI   = "https://temporal.example"
)

// rig is a coordinator.
type rig struct {
	*service.Service
	gateway *gateway.Gateway
	token   string
}

var (
	// plain has the embedded index and no token. stock has Temporal's own index, as a cluster does, and a token.
	plain, stock rig
	partners     *httptest.Server
)

func TestMain(m *testing.M) {
	if err := withRigs(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func withRigs(m *testing.M) error {
	dir, err := os.MkdirTemp("", "console")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	partners = httptest.NewServer(http.HandlerFunc(servePartners))
	defer partners.Close()
	stock.token = secret
	tokenFiles := map[*rig]string{&stock: filepath.Join(dir, "token")}
	tokens := "on-call " + secret + "\nfinance " + secondSecret + "\nviewer " + viewerSecret + " read-only"
	if err := os.WriteFile(tokenFiles[&stock], []byte(tokens), 0o600); err != nil {
		return err
	}
	for name, r := range map[string]*rig{"plain": &plain, "stock": &stock} {
		r.Service, err = service.Start(context.Background(), service.Options{
			Worker:    worker.Options{TemporalUI: temporalUI},
			TokenFile: tokenFiles[r], Embedded: embedded.Options{Dir: filepath.Join(dir, name), Stock: r == &stock},
			Register: registerActivities, Logger: slog.New(slog.DiscardHandler),
		})
		if err != nil {
			return err
		}
		defer r.Stop()
		r.gateway = gateway.New(r.Client, gateway.Options{})
	}
	m.Run()
	return nil
}

func onBothIndexes(t *testing.T, test func(*testing.T, rig)) {
	for name, r := range map[string]rig{"embedded": plain, "stock": stock} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

func freshID() string { return "urn:test:" + rand.Text() }

type reply struct {
	status int
	header http.Header
	body   string
}

// call makes a POST if there is a body. Headers come as name and value.
func (r rig) call(t *testing.T, path, body string, headers ...string) reply {
	t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(t.Context(), method, r.Console+path, strings.NewReader(body))
	kit.Must(t, err)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Authorization", "Bearer "+r.token)
	for at := 0; at < len(headers); at += 2 {
		request.Header.Set(headers[at], headers[at+1])
	}
	response, err := http.DefaultClient.Do(request)
	kit.Must(t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	kit.Must(t, err)
	return reply{response.StatusCode, response.Header, string(data)}
}

func (r reply) expect(t *testing.T, status int, text string) {
	t.Helper()
	if r.status != status || !strings.Contains(r.body, text) {
		t.Fatalf("got %d %.500s, want %d with %q", r.status, r.body, status, text)
	}
}

func decode[T any](t *testing.T, r reply) (value T) {
	t.Helper()
	r.expect(t, http.StatusOK, "")
	kit.Must(t, json.Unmarshal([]byte(r.body), &value))
	return value
}

func about(route, id string) string { return "api/transaction" + route + "?id=" + url.QueryEscape(id) }
