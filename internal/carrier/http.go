package carrier

import (
	"bytes"
	"context"
	"crypto/tls"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"

	"go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/btpxml"
)

const contentType = "text/xml; charset=utf-8"

// HTTPOptions configures an HTTP carrier. The zero value works.
type HTTPOptions struct {
	// Peers limits where requests go.
	Peers *Peers
	// TLS holds the roots to trust, and the certificate for mutual TLS.
	TLS *tls.Config
	// Credentials maps HOST or HOST:PORT to the Authorization value that it is sent. HOST:PORT wins.
	Credentials map[string]string
	// Access, if set, is asked before each request, and its results replace TLS and Credentials.
	Access func() (*tls.Config, map[string]string)
	// Proxy, if set, makes every connection. Peers still applies.
	Proxy *url.URL
	// Client replaces the carrier's own connections, and with them TLS and the check of resolved IP
	// addresses. The carrier still follows no redirect.
	Client *http.Client
}

// HTTP is the Carrier for soap-http-1.
type HTTP struct {
	options HTTPOptions
	peers   *Peers
	session atomic.Pointer[session]
	large   largeReads
}

// NewHTTP returns a carrier that keeps connections open between requests. It uses no proxy from the
// environment, which is usually meant for other traffic.
func NewHTTP(o HTTPOptions) *HTTP {
	h := &HTTP{options: o, peers: o.Peers}
	h.session.Store(newSession(o, o.TLS, o.Credentials))
	return h
}

// Close closes the carrier's idle connections. It can still be used.
func (h *HTTP) Close() { h.session.Load().closeIdle() }

// Carry POSTs the messages in one envelope, within Timeout. A status other than 2xx gives an error that
// wraps a *StatusError. Error texts are short and printable, and hold no secret.
//
// Sender, reply, new and enrolling addresses that Peers refuses are taken out of the answers.
func (h *HTTP) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	_, peer, err := h.peers.locate(to)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	ctx, finish := ownDials(ctx)
	defer finish()

	s := h.currentSession()
	authorization := s.credential(peer)
	hidden := Secrets{}.WithQuery(to.Location).WithHeader("Authorization", authorization)
	request, err := newRequest(ctx, to.Location, authorization, messages)
	if err != nil {
		return nil, describe(peer, hidden, err)
	}
	answers, err := h.exchange(s, request, &bodyReader{peer: peer, giveUp: giveUp}, hidden)
	if err != nil {
		return nil, describe(peer, hidden, err)
	}
	return answers, nil
}

func newRequest(ctx context.Context, location, authorization string, messages []btpxml.Message) (*http.Request, error) {
	body, err := btpxml.Marshal(messages...)
	if err != nil {
		return nil, err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, location, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	r.Header.Set("Content-Type", contentType)
	r.Header["SOAPAction"] = []string{`""`} // in SOAP's own letter case, for servers that mind
	if authorization != "" {
		r.Header.Set("Authorization", authorization)
	}
	if !slices.ContainsFunc(messages, begins) {
		// This lets net/http repeat a POST that met a stale connection. With no value it is not sent.
		r.Header["Idempotency-Key"] = nil
	}
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(r.Header))
	return r, nil
}

func begins(m btpxml.Message) bool {
	_, ok := m.Find(btpxml.Begin)
	return ok
}
