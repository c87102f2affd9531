package participant

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/soapbody"
)

// Middleware puts a request's CONTEXT in its ctx, for Join, Enrol and Transport, and puts the replies
// on the response. They travel in the HTTP headers BTP-Context and BTP-Reply, or in the Header of a
// SOAP 1.1 envelope. A request with no CONTEXT passes through as it is.
//
// A handler that panics, or answers with a status of 400 or more, has failed: the work that it joined
// is cancelled or repudiated. So the response is held back until the handler returns or flushes. If the
// handler hijacks the connection, the replies are first sent to the Superior directly, and Hijack fails
// if they cannot be.
func Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Context().Value(replyCollectorKey{}) != nil {
			next.ServeHTTP(w, r)
			return
		}
		r = r.WithContext(joinTrace(r))
		btpContext, soap, err := readContext(r)
		switch {
		case err != nil && soap:
			carrier.WriteError(w, http.StatusBadRequest, err.Error())
		case err != nil:
			http.Error(w, carrier.Printable(err.Error()), http.StatusBadRequest)
		case btpContext.Kind == "":
			next.ServeHTTP(w, r)
		default:
			serve(next, w, r, btpContext, soap)
		}
	})
}

// StrictTransport returns a RoundTripper for calling further services within a request's transaction.
// Make each call with the handler's ctx: it then carries the CONTEXT, and its one-shot replies go on in
// the handler's own. If the request has an Idempotency-Key, the call gets one that follows from it.
//
// A 2xx response with no BTP reply is an error. A call that fails and may have left work behind is
// repudiated, which cancels an atom. A nil base is http.DefaultTransport.
func StrictTransport(base http.RoundTripper) http.RoundTripper {
	return propagation.StrictTransport(base)
}

// Transport is StrictTransport for services that may send no BTP reply. It cannot tell when a gateway
// has removed one, so the transaction may confirm without that work, and need attention later.
//
// Deprecated: Use [StrictTransport], and have every service that takes part send its reply.
func Transport(base http.RoundTripper) http.RoundTripper { return propagation.Transport(base) }

// Context returns the CONTEXT that ctx carries, such as for beginning an inner node under it. What is
// done with it is not known here, so the reply no longer tells the caller that a repeat is harmless.
func Context(ctx context.Context) (btpxml.Message, bool) {
	propagation.NoteUnkeyedWork(ctx)
	btpContext, _, ok := propagation.From(ctx)
	return btpContext, ok
}

func serve(next http.Handler, w http.ResponseWriter, r *http.Request, btpContext btpxml.Message, soap bool) {
	collector := &replyCollector{
		context: btpContext, key: r.Header.Get(propagation.KeyHeader),
		withdrawals: map[string]withdrawal{}, joins: map[string]int{},
	}
	ctx := context.WithValue(r.Context(), replyCollectorKey{}, collector)
	ctx, call := propagation.Serve(ctx, r.Header, btpContext, collector.add)
	held := &heldResponse{ResponseWriter: w, ctx: ctx, soap: soap, collector: collector, call: call}
	defer func() {
		if !held.released {
			// The panic goes on. Whoever recovers from it sends these with its own response.
			held.setFailureHeader()
		}
	}()
	next.ServeHTTP(held, r.WithContext(ctx))
	held.release(true)
}

// readContext returns the request's CONTEXT, or the zero Message, and whether it was in a SOAP Header.
func readContext(r *http.Request) (_ btpxml.Message, soap bool, err error) {
	messages, err := propagation.ReadHeader(r.Header, propagation.ContextHeader)
	if err == nil && len(messages) > 0 && (len(messages) > 1 || messages[0].Kind != btpxml.Context) {
		err = fmt.Errorf("the %s header must hold one CONTEXT", propagation.ContextHeader)
	}
	soap = err == nil && len(messages) == 0 && r.Body != nil && soapbody.MayHoldXML(r.Header)
	if soap {
		messages, err = readEnvelope(r)
	}
	// A CONTEXT in a related group belongs to a BTP message, such as BEGIN, and not to the request.
	messages = slices.DeleteFunc(messages, func(m btpxml.Message) bool { return m.Kind != btpxml.Context })
	switch {
	case err != nil || len(messages) == 0:
		return btpxml.Message{}, soap, err
	case len(messages) > 1:
		return btpxml.Message{}, soap, errors.New("the SOAP Header holds more than one CONTEXT")
	}
	return messages[0], soap, nil
}

// readEnvelope leaves the body for the handler. One that cannot be read whole is refused only if it
// speaks of BTP: a CONTEXT must not be passed over, and other requests are the handler's to judge.
func readEnvelope(r *http.Request) ([]btpxml.Message, error) {
	document, contentType, readErr := propagation.PeekDocument(&r.Body, r.Header)
	if !propagation.Mentions(document, string(btpxml.Context)) {
		return nil, nil
	}
	messages, err := propagation.ReadEnvelope(document, contentType)
	switch {
	case err != nil && errors.Is(readErr, soapbody.ErrTooLarge):
		return nil, fmt.Errorf("the envelope is longer than the limit of %d bytes; send its CONTEXT in the %s header",
			propagation.MaxEnvelopeBytes, propagation.ContextHeader)
	case err != nil && readErr != nil:
		return nil, fmt.Errorf("reading the request: %w", readErr)
	default:
		return messages, err
	}
}
