package carrier

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/btpxml"
)

// Request is for an HTTP API that knows nothing of BTP.
type Request struct {
	Method, URL string
	Header      http.Header
	Body        []byte
	// Secrets need not hold the Authorization header, which always is one.
	Secrets Secrets
	// TokenMayExpire lets the peer's credential take the place of the request's own Authorization, once the
	// peer has refused that with 401 or 403.
	TokenMayExpire bool
	// NeedsBody tells whether a response is of no use without its body. If it is nil, none is.
	NeedsBody func(status int, header http.Header) bool
}

// Response is what came of a Request.
type Response struct {
	// Peer is the host and port, which are safe to show.
	Peer string
	// Status is zero if no response came.
	Status int
	Header http.Header
	// Body is decompressed. One that was not needed is as much as came at once.
	Body []byte
	// CutShort says that a body which was needed is longer than MaxResponseBytes, and Body is its beginning.
	CutShort bool
	// Connections counts how often the request may have left. It is zero if no connection was made, and
	// more than one if net/http sent it again after an idle connection broke.
	Connections int
	// Authorization is the header that was sent, and Secrets is the request's together with it.
	Authorization string
	Secrets       Secrets
	// Err says why there is no response, or why a body that was needed could not be read. Its text is short
	// and printable, and holds no secret.
	Err error
}

// Do sends a request as Carry would: within Timeout, to allowed peers only, with the peer's credential
// unless the request has its own, and with no redirect.
func (h *HTTP) Do(ctx context.Context, r Request) Response {
	_, peer, err := h.peers.locate(btpxml.HTTPAddress(r.URL))
	if err != nil {
		return Response{Err: err}
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	s := h.currentSession()
	own, operators := r.Header.Get("Authorization"), s.credential(peer)
	response := h.doWith(ctx, s, peer, r, cmp.Or(own, operators))

	refused := response.Status == http.StatusUnauthorized || response.Status == http.StatusForbidden
	if !refused || !r.TokenMayExpire || own == "" || operators == "" || own == operators {
		return response
	}
	r.Secrets = response.Secrets
	return h.doWith(ctx, s, peer, r, operators).After(response)
}

// After returns the response to a request that was sent because an earlier one was turned away. The earlier
// one did not run, unless net/http had sent it twice.
func (r Response) After(turnedAway Response) Response {
	if turnedAway.Connections > 1 {
		r.Connections += turnedAway.Connections
	}
	return r
}

func (h *HTTP) doWith(ctx context.Context, s *session, peer endpoint, r Request, authorization string) Response {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	ctx, finish := ownDials(ctx)
	defer finish()
	var connections atomic.Int32
	count := func(httptrace.GotConnInfo) { connections.Add(1) }
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: count})

	result := Response{Peer: peer.String(), Authorization: authorization}
	result.Secrets = r.Secrets.WithHeader("Authorization", authorization)
	response, err := r.send(ctx, s, authorization)
	if err == nil {
		defer func() { _ = response.Body.Close() }()
		result.Status, result.Header = response.StatusCode, response.Header
		body := &bodyReader{body: response.Body, peer: peer, giveUp: giveUp}
		if r.NeedsBody != nil && r.NeedsBody(response.StatusCode, response.Header) {
			result.Body, result.CutShort, err = h.readNeededBody(ctx, body, response.Header)
		} else {
			result.Body = readAtOnce(body, response)
		}
	}
	result.Connections = int(connections.Load())
	if err != nil {
		result.Err = describe(peer, result.Secrets, err)
	}
	return result
}

func (r Request) send(ctx context.Context, s *session, authorization string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, r.Method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return nil, errors.New("the request cannot be written")
	}
	if r.Header != nil {
		request.Header = r.Header.Clone()
	}
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(request.Header))
	return s.client.Do(request)
}

// readNeededBody reads up to MaxResponseBytes, and tells whether it has left any.
func (h *HTTP) readNeededBody(ctx context.Context, from *bodyReader, header http.Header) ([]byte, bool, error) {
	var body bytes.Buffer
	more := false
	plain, err := decompress(from, header)
	if err == nil {
		more, err = fill(&body, plain, ordinaryResponseBytes)
	}
	if more {
		if err := h.large.admit(ctx, from); err != nil {
			return nil, false, err
		}
		defer h.large.leave(from)
		more, err = fill(&body, plain, MaxResponseBytes)
	}
	if err != nil {
		return nil, false, fmt.Errorf("reading the response: %w", err)
	}
	return body.Bytes(), more, nil
}

// readAtOnce returns the beginning of a body that is not needed, and hardly waits for it. Reading to the end lets
// the connection be used again, and a failure's text is worth showing.
func readAtOnce(from *bodyReader, response *http.Response) []byte {
	wait := failureTextWait
	if response.StatusCode/100 == 2 {
		wait = unusedBodyWait
	}
	defer time.AfterFunc(wait, func() { from.giveUp(nil) }).Stop()
	var body bytes.Buffer
	if plain, err := decompress(from, response.Header); err == nil {
		_, _ = fill(&body, plain, maxFaultBytes) // the status stands whatever becomes of the body
	}
	return body.Bytes()
}

func decompress(body io.Reader, header http.Header) (plain io.Reader, err error) {
	encoding := strings.ToLower(strings.TrimSpace(header.Get("Content-Encoding")))
	switch encoding {
	case "gzip", "x-gzip":
		plain, err = gzip.NewReader(body)
	case "deflate":
		plain, err = zlib.NewReader(body)
	case "br", "zstd", "compress":
		return nil, fmt.Errorf("its Content-Encoding is %s, and only gzip and deflate can be read", encoding)
	default:
		// Some servers put a character set or "none" here.
		return body, nil
	}
	switch {
	case errors.Is(err, io.EOF):
		return http.NoBody, nil
	case err != nil:
		return nil, fmt.Errorf("its Content-Encoding is %s: %w", encoding, err)
	default:
		return plain, nil
	}
}

// Failure describes a response that is not what was asked for, without its body.
func (r Response) Failure() *StatusError {
	failure := &StatusError{Code: r.Status}
	if r.Status/100 == 3 {
		failure.Location = shownLocation(r.Header.Get("Location"), r.Secrets)
	}
	return failure
}

// RetryAfter returns how long the peer asks to be left alone, or zero.
func (r Response) RetryAfter() time.Duration {
	value := r.Header.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	// The date is by the peer's clock, which may differ from ours.
	now, err := http.ParseTime(r.Header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(until.Sub(now), 0), maxRetryAfter)
}
