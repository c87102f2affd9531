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
)

// sinkTimeout bounds a sink, which runs even when the call's own ctx has ended. It is one BTP request's time.
const sinkTimeout = 30 * time.Second

// Transport returns a RoundTripper that adds the CONTEXT in a request's ctx to the request, and hands
// the replies to that ctx's sink before it returns the response. A call that fails, and may have left
// work behind, is repudiated. A nil base is http.DefaultTransport.
func Transport(base http.RoundTripper) http.RoundTripper {
	if base == nil {
		base = http.DefaultTransport
	}
	return transport{base}
}

type transport struct{ base http.RoundTripper }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	btpContext, sink, ok := From(r.Context())
	if !ok {
		return t.base.RoundTrip(r)
	}
	r = r.Clone(Without(r.Context()))
	soap, err := attach(r, btpContext)
	if err != nil {
		if r.Body != nil {
			_ = r.Body.Close()
		}
		return nil, err
	}
	hand := func(messages ...btpxml.Message) error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), sinkTimeout)
		defer cancel()
		if err := sink(ctx, messages...); err != nil {
			return fmt.Errorf("passing on the reply to CONTEXT: %w", err)
		}
		return nil
	}
	response, err := t.base.RoundTrip(r)
	if err == nil {
		if err = collect(response, btpContext, soap, hand); err == nil {
			if response.StatusCode != http.StatusSwitchingProtocols {
				response.Body = &watchedBody{ReadCloser: response.Body, broke: func() error { return hand(Reply(btpContext, btpxml.Repudiated)) }}
			}
			return response, nil
		}
		_ = response.Body.Close()
	}
	if failure := hand(Reply(btpContext, btpxml.Repudiated)); failure != nil {
		return nil, errors.Join(err, failure)
	}
	return nil, err
}

// watchedBody repudiates a call whose response breaks off. Its work has been enrolled, but its caller
// takes it for failed and may call again.
type watchedBody struct {
	io.ReadCloser
	broke func() error
	ended atomic.Bool
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil && !b.ended.Swap(true) && !errors.Is(err, io.EOF) {
		err = errors.Join(err, b.broke())
	}
	return n, err
}

func (b *watchedBody) Close() error {
	b.ended.Store(true)
	return b.ReadCloser.Close()
}

// CloseIdleConnections lets http.Client reach the base.
func (t transport) CloseIdleConnections() {
	(&http.Client{Transport: t.base}).CloseIdleConnections()
}

// attach puts the CONTEXT in the request, and tells whether it went in a SOAP Header.
func attach(r *http.Request, btpContext btpxml.Message) (soap bool, err error) {
	if r.Header == nil {
		r.Header = http.Header{}
	}
	otelpropagation.TraceContext{}.Inject(r.Context(), otelpropagation.HeaderCarrier(r.Header))
	if r.Body != nil && r.Body != http.NoBody && MayBeSOAP(r.Header) {
		body, err := Peek(&r.Body)
		if err != nil {
			return false, fmt.Errorf("reading the request's body: %w", err)
		}
		if joined, ok := AddToEnvelope(r.Header, body, btpContext); ok {
			_ = r.Body.Close()
			r.Header.Del(ContextHeader)
			r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(joined)), nil }
			r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(joined)), int64(len(joined))
			return true, nil
		}
	}
	return false, WriteHeader(r.Header, ContextHeader, btpContext)
}

func collect(response *http.Response, btpContext btpxml.Message, soap bool, hand func(...btpxml.Message) error) error {
	replies, err := readReplies(response, soap)
	if err == nil {
		replies, err = vet(replies, btpContext.SuperiorID)
	}
	switch {
	case err != nil:
		return fmt.Errorf("the reply to CONTEXT is refused: %w", err)
	case len(replies) > 0:
		return hand(replies...)
	case response.StatusCode >= http.StatusBadRequest:
		return hand(Reply(btpContext, btpxml.Repudiated))
	}
	return nil
}
