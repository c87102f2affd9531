package carrier

import (
	"bytes"
	"context"
	"crypto/tls"
	"net/http"
	"slices"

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
	// Client replaces the carrier's own connections, and with them TLS and the check of resolved IP
	// addresses. The carrier still follows no redirect.
	Client *http.Client
}

// HTTP is the Carrier for soap-http-1.
type HTTP struct {
	peers       *Peers
	credentials map[endpoint]string
	client      http.Client
	own         *http.Transport // nil if the connections are the caller's
	large       chan struct{}   // holds a token for each large response being read
}

// NewHTTP returns a carrier that keeps connections open between requests. It uses no proxy from the
// environment, since Peers could not see where one connects.
func NewHTTP(o HTTPOptions) *HTTP {
	h := &HTTP{peers: o.Peers, credentials: map[endpoint]string{}, large: make(chan struct{}, maxLargeResponses)}
	for host, value := range o.Credentials {
		// What does not parse is no host that a request can go to.
		if e, err := parseEndpoint(host); err == nil {
			h.credentials[e] = value
		}
	}
	if o.Client != nil {
		h.client = *o.Client
	} else {
		h.own = newTransport(o)
		h.client.Transport = h.own
	}
	h.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return h
}

// Close closes the carrier's idle connections. It can still be used.
func (h *HTTP) Close() {
	if h.own != nil {
		h.own.CloseIdleConnections()
	}
}

// Carry POSTs the messages in one envelope, within Timeout. A status other than 2xx gives an error that
// wraps a *StatusError. Error texts are short and printable, and hold no secret.
//
// Sender, reply, new and enrolling addresses that Peers refuses are taken out of the answers.
func (h *HTTP) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	u, peer, err := h.peers.locate(to)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	ctx, finish := ownDials(ctx)
	defer finish()

	authorization := h.credential(peer)
	hidden := secretsOf(u, authorization)
	request, err := newRequest(ctx, to.Location, authorization, messages)
	if err != nil {
		return nil, describe(peer, hidden, err)
	}
	answers, err := h.exchange(request, hidden)
	if err != nil {
		return nil, describe(peer, hidden, err)
	}
	return answers, nil
}

func (h *HTTP) credential(peer endpoint) string {
	if value, ok := h.credentials[peer]; ok {
		return value
	}
	peer.port = 0
	return h.credentials[peer]
}

func newRequest(ctx context.Context, url, authorization string, messages []btpxml.Message) (*http.Request, error) {
	body, err := btpxml.Marshal(messages...)
	if err != nil {
		return nil, err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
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
