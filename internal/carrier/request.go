package carrier

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"slices"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/propagation"

	"github.com/temporal-btp/btp/btpxml"
)

// minCredentialBytes keeps a short credential from being hidden in the ordinary values of a response.
const minCredentialBytes = 12

// Request is for an HTTP API that knows nothing of BTP.
type Request struct {
	Method, URL    string
	Headers        map[string]string
	IdempotencyKey string
	// Body is JSON, or empty.
	Body []byte
	// WantsBody asks for the body of a 2xx.
	WantsBody bool
}

// Response is what came of a Request.
type Response struct {
	// Status is zero if there was no response, or if a body that was wanted broke off.
	Status int
	// Body is cut short at the limit for responses. An Authorization that it echoes is hidden.
	Body []byte
	// Connections counts how often the request may have left. It is zero if no connection was made, and
	// more than one if net/http sent it again after an idle connection broke.
	Connections int
	// Err is nil after a 2xx. Its text is short and printable, and holds no secret.
	Err error
}

// Do sends a request as Carry would: within Timeout, to allowed peers only, with the peer's credential
// unless the request has its own, and with no redirect.
func (h *HTTP) Do(ctx context.Context, r Request) Response {
	u, peer, err := h.peers.locate(btpxml.HTTPAddress(r.URL))
	if err != nil {
		return Response{Err: err}
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	ctx, finish := ownDials(ctx)
	defer finish()
	var connections atomic.Int32
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connections.Add(1) }})

	s := h.currentSession()
	header := r.header(s.credential(peer))
	hidden := secretsOf(u, header.Get("Authorization"))
	for name, value := range r.Headers {
		if !slices.Contains([]string{"Accept", "Content-Type"}, http.CanonicalHeaderKey(name)) {
			hidden = append(hidden, value)
		}
	}
	// One secret may be part of another.
	slices.SortFunc(hidden, func(a, b string) int { return len(b) - len(a) })

	response := h.do(ctx, s, r, header, hidden)
	response.Connections = int(connections.Load())
	if response.Err != nil {
		response.Err = describe(peer, hidden, response.Err)
	}
	return response
}

func (r Request) header(credential string) http.Header {
	header := http.Header{"Accept": {"application/json"}}
	if len(r.Body) > 0 {
		header.Set("Content-Type", "application/json")
	}
	if credential != "" {
		header.Set("Authorization", credential)
	}
	for name, value := range r.Headers {
		header.Set(name, value)
	}
	header.Set("Idempotency-Key", r.IdempotencyKey)
	return header
}

func (h *HTTP) do(ctx context.Context, s *session, r Request, header http.Header, hidden secrets) Response {
	request, err := http.NewRequestWithContext(ctx, cmp.Or(r.Method, http.MethodPost), r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return Response{Err: errors.New("the request cannot be written")}
	}
	request.Header = header
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(header))
	response, err := s.client.Do(request)
	if err != nil {
		return Response{Err: err}
	}
	defer func() { _ = response.Body.Close() }()

	status := response.StatusCode
	if status/100 == 2 && r.WantsBody {
		body, err := h.readBody(ctx, response)
		if err != nil {
			return Response{Err: fmt.Errorf("reading the response: %w", err)}
		}
		return Response{Status: status, Body: withoutCredential(body, header.Get("Authorization"))}
	}
	// Reading to the end lets the connection be used again. The status stands whatever becomes of that.
	var body bytes.Buffer
	_, _ = fill(&body, response.Body, maxFaultBytes)
	switch status / 100 {
	case 2:
		return Response{Status: status}
	case 3:
		return Response{Status: status, Err: redirectError(response, hidden)}
	default:
		return Response{Status: status, Err: &StatusError{Code: status, Text: hidden.hide(body.String())}}
	}
}

// readBody reads up to maxResponseBytes, and leaves the rest.
func (h *HTTP) readBody(ctx context.Context, response *http.Response) ([]byte, error) {
	var body bytes.Buffer
	more, err := fill(&body, response.Body, ordinaryResponseBytes)
	if !more {
		return body.Bytes(), err
	}
	if err := h.admitLarge(ctx); err != nil {
		return nil, err
	}
	defer func() { <-h.large }()
	_, err = fill(&body, response.Body, maxResponseBytes)
	return body.Bytes(), err
}

func withoutCredential(body []byte, authorization string) []byte {
	token := authorization[strings.IndexByte(authorization, ' ')+1:]
	if len(token) < minCredentialBytes {
		return body
	}
	return bytes.ReplaceAll(body, []byte(token), []byte("[hidden]"))
}
