package carrier

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
)

// newTransport speaks HTTP/1.1 with no cap on connections, so that no request waits behind a hung one.
func newTransport(peers *Peers, config *tls.Config, proxy *url.URL) *http.Transport {
	config = config.Clone()
	if config != nil {
		config.NextProtos = nil // a config shared with a server offers HTTP/2
	}
	dialer := &net.Dialer{Timeout: connectTimeout, Control: peers.checkDial}
	transport := &http.Transport{
		DialContext:            whileWanted(dialer.DialContext),
		DialTLSContext:         whileWanted((&tls.Dialer{NetDialer: dialer, Config: config}).DialContext),
		MaxIdleConns:           maxIdle,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DisableCompression:     true,
	}
	if proxy != nil {
		// Only the proxy is dialled, and the operator chose it. TLS to the peer runs inside its tunnel.
		dialer.Control = nil
		transport.TLSClientConfig = config
		transport.TLSHandshakeTimeout = connectTimeout
		transport.Proxy = func(r *http.Request) (*url.URL, error) { return proxy, peers.checkResolved(r.Context(), r.URL) }
	}
	return transport
}

type (
	dialFunc func(ctx context.Context, network, address string) (net.Conn, error)
	ownerKey struct{}
)

var errFinished = errors.New("the request is finished")

// ownDials ties a request's dials to it. net/http lets them outlive a request that is given up, and
// then a bound on requests would be no bound on sockets. A request that calls finish first was served
// by another connection, and its dial goes on for the pool.
func ownDials(ctx context.Context) (_ context.Context, finish func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	return context.WithValue(ctx, ownerKey{}, ctx), func() { cancel(errFinished) }
}

// whileWanted ends a dial when the request that owns it is given up.
func whileWanted(dial dialFunc) dialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		owner := ctx.Value(ownerKey{}).(context.Context)
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stop := context.AfterFunc(owner, func() {
			if !errors.Is(context.Cause(owner), errFinished) {
				cancel()
			}
		})
		defer stop()
		return dial(ctx, network, address)
	}
}
