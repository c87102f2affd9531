package carrier

import (
	"context"
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
)

// session is the connections and credentials that requests use until either is rotated.
type session struct {
	client http.Client
	// own is nil if the connections are the caller's.
	own         *http.Transport
	credentials map[endpoint]string

	// These are what it was made from.
	tls    *tls.Config
	byHost map[string]string
}

func newSession(o HTTPOptions, config *tls.Config, byHost map[string]string) *session {
	s := &session{credentials: map[endpoint]string{}, tls: config, byHost: maps.Clone(byHost)}
	for host, value := range byHost {
		// What does not parse is no host that a request can go to.
		if e, err := parseEndpoint(host); err == nil {
			s.credentials[e] = value
		}
	}
	if o.Client != nil {
		s.client = *o.Client
	} else {
		s.own = newTransport(o.Peers, config, o.Proxy)
		s.client.Transport = s.own
	}
	s.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return s
}

// currentSession starts a new session if Access has changed. Requests in flight finish on the old one.
func (h *HTTP) currentSession() *session {
	s := h.session.Load()
	if h.options.Access == nil {
		return s
	}
	config, byHost := h.options.Access()
	if config == s.tls && maps.Equal(byHost, s.byHost) {
		return s
	}
	next := newSession(h.options, config, byHost)
	if h.session.CompareAndSwap(s, next) {
		s.closeIdle()
	}
	return h.session.Load()
}

func (s *session) closeIdle() {
	if s.own != nil {
		s.own.CloseIdleConnections()
	}
}

func (s *session) credential(peer endpoint) string {
	if value, ok := s.credentials[peer]; ok {
		return value
	}
	peer.port = 0
	return s.credentials[peer]
}

// ParseProxy reads the URL of a proxy, or gives nil for "". Its error quotes nothing, since the URL may
// hold a password.
func ParseProxy(text string) (*url.URL, error) {
	if text == "" {
		return nil, nil
	}
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, u.Scheme) {
		return nil, errors.New("the proxy for peers must be an http, https or socks5 URL, such as http://proxy.example:3128")
	}
	return u, nil
}

// checkResolved is checkDial for a request whose connection a proxy makes. A name that does not resolve
// here is left to the proxy, which is often the only host that can look it up.
func (p *Peers) checkResolved(ctx context.Context, u *url.URL) error {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	addresses, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", u.Hostname())
	peer, _ := newEndpoint(u.Hostname(), u.Port())
	if peer.port == 0 {
		peer.port = defaultPorts[u.Scheme]
	}
	for _, ip := range addresses {
		if err := p.checkReserved(endpoint{ip: plain(ip), port: peer.port}); err != nil {
			return err
		}
	}
	return nil
}
