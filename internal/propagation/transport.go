package propagation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	otelpropagation "go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/soapbody"
)

// sinkTimeout bounds a sink, which runs even when the call's own ctx has ended. It is one BTP request's time.
const sinkTimeout = 30 * time.Second

// Transport returns a RoundTripper that adds the CONTEXT in a request's ctx to the request, and hands
// the replies to that ctx's sink before it returns the response. A call that fails, and may have left
// work behind, is repudiated. A nil base is http.DefaultTransport.
func Transport(base http.RoundTripper) http.RoundTripper { return newTransport(base, false) }

// StrictTransport is Transport, except that a 2xx response with no BTP reply is a failure too.
func StrictTransport(base http.RoundTripper) http.RoundTripper { return newTransport(base, true) }

type transport struct {
	base   http.RoundTripper
	strict bool
}

func newTransport(base http.RoundTripper, strict bool) transport {
	if base == nil {
		base = http.DefaultTransport
	}
	return transport{base: base, strict: strict}
}

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	tx, ok := transactionIn(r.Context())
	if !ok {
		return t.base.RoundTrip(r)
	}
	c := newCall(r, tx)
	if err := c.prepareRequest(); err != nil {
		c.releaseKey()
		if c.request.Body != nil {
			_ = c.request.Body.Close()
		}
		return nil, err
	}
	response, err := t.base.RoundTrip(c.request)
	if err != nil && c.progress.neverConnected(err) {
		c.releaseKey()
		return nil, err
	}
	if err != nil {
		return nil, c.fail(err)
	}
	if err := c.takeResponse(response, t.strict); err != nil {
		_ = response.Body.Close()
		return nil, c.fail(err)
	}
	if response.StatusCode != http.StatusSwitchingProtocols {
		response.Body = &watchedBody{ReadCloser: response.Body, call: c}
	}
	return response, nil
}

// CloseIdleConnections lets http.Client reach the base.
func (t transport) CloseIdleConnections() {
	(&http.Client{Transport: t.base}).CloseIdleConnections()
}

// watchedBody repudiates a call whose response breaks off. Its work has been enrolled, but its caller
// takes it for failed and may call again.
type watchedBody struct {
	io.ReadCloser
	call  *call
	ended atomic.Bool
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !b.ended.Swap(true) && !errors.Is(err, io.EOF) {
		err = b.call.fail(err)
	}
	return n, err
}

func (b *watchedBody) Close() error {
	b.ended.Store(true)
	return b.ReadCloser.Close()
}

func handOver(ctx context.Context, sink Sink, messages ...btpxml.Message) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(Without(ctx)), sinkTimeout)
	defer cancel()
	if err := sink(ctx, messages...); err != nil {
		return fmt.Errorf("passing on the reply to CONTEXT: %w", err)
	}
	return nil
}

// attachContext puts the CONTEXT in the request, and tells whether it went in a SOAP Header.
func attachContext(r *http.Request, btpContext btpxml.Message) (soap bool, err error) {
	otelpropagation.TraceContext{}.Inject(r.Context(), otelpropagation.HeaderCarrier(r.Header))
	if r.Body == nil || r.Body == http.NoBody || !isPlainXML(r.Header) {
		return false, WriteHeader(r.Header, ContextHeader, btpContext)
	}
	body, _, err := PeekDocument(&r.Body, r.Header)
	if errors.Is(err, soapbody.ErrTooLarge) {
		return false, WriteHeader(r.Header, ContextHeader, btpContext)
	}
	if err != nil {
		return false, fmt.Errorf("reading the request's body: %w", err)
	}
	joined, ok := AddToEnvelope(r.Header, body, btpContext)
	if !ok {
		return false, WriteHeader(r.Header, ContextHeader, btpContext)
	}
	_ = r.Body.Close()
	r.Header.Del(ContextHeader)
	r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(joined)), nil }
	r.Body = io.NopCloser(bytes.NewReader(joined))
	r.ContentLength = int64(len(joined))
	return true, nil
}
