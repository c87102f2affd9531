package catalogue_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// hotel is a small, right catalogue that tests edit. Its URL is replaced by that of a test's server.
const hotel = `hotel:
  url: http://127.0.0.1:1/api
  holdFor: 15m
  headers: {Idempotency-Key: "{$key}"}
  prepare:
    call: POST /holds
    body: "{$data}"
    offer: {id: $body.id}
    answers:
      - {status: 201, is: held}
      - {status: 202, then: cancel, reason: it needs approval}
      - {status: 402, is: cancelled, reason: $body.message}
  confirm:
    call: POST /holds/{id}/confirm
    body: "{$terms}"
    answers:
      - {status: 200, is: confirmed}
      - {status: 400, then: look}
  cancel:
    call: DELETE /holds/{id}
    answers:
      - {status: 204, is: cancelled}
      - {status: 409, then: look}
  requests:
    look:
      call: GET /holds/{id}
      answers:
        - {status: 200, body: {state: sold}, is: confirmed}
        - {status: 200, body: {state: selling}, is: pending}
`

// edited takes pairs of an old and a new text.
func edited(t *testing.T, text string, pairs ...string) string {
	t.Helper()
	for at := 0; at < len(pairs); at += 2 {
		kit.Contains(t, text, pairs[at])
		text = strings.Replace(text, pairs[at], pairs[at+1], 1)
	}
	return text
}

// reply is one scripted answer. A status of zero drops the connection.
type reply struct {
	status int
	body   string
	// header holds pairs of a name and a value.
	header []string
}

func says(status int, body string, header ...string) reply { return reply{status, body, header} }

func (r reply) write(w http.ResponseWriter) {
	if r.status == 0 {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Content-Type", "application/json")
	// A new connection for each request keeps net/http from repeating one by itself.
	w.Header().Set("Connection", "close")
	for at := 0; at < len(r.header); at += 2 {
		w.Header().Set(r.header[at], r.header[at+1])
	}
	w.WriteHeader(r.status)
	_, _ = io.WriteString(w, r.body)
}

type seenRequest struct {
	// line is the method and the target.
	line   string
	header http.Header
	body   string
}

// peer is a server that gives its replies in order, and a Caller for it.
type peer struct {
	url    string
	caller catalogue.Caller

	mu      sync.Mutex
	replies []reply
	seen    []seenRequest
}

// loopbackOnly can reach no host but the test's own.
func loopbackOnly(t *testing.T, credentials map[string]string) *carrier.HTTP {
	peers, err := carrier.NewPeers([]string{"127.0.0.1"})
	kit.Must(t, err)
	transport := carrier.NewHTTP(carrier.HTTPOptions{Peers: peers, Credentials: credentials})
	t.Cleanup(transport.Close)
	return transport
}

func newPeer(t *testing.T, text string, replies ...reply) *peer {
	t.Helper()
	p := &peer{replies: replies}
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	p.url = server.URL
	parsed, err := catalogue.Parse("services.yaml", strings.ReplaceAll(text, "http://127.0.0.1:1", p.url))
	kit.Must(t, err)
	p.caller = catalogue.Caller{Catalogue: parsed, Transport: loopbackOnly(t, nil)}
	return p
}

func (p *peer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.seen = append(p.seen, seenRequest{r.Method + " " + r.RequestURI, r.Header, string(body)})
	next := says(http.StatusTeapot, "")
	if len(p.replies) > 0 {
		next, p.replies = p.replies[0], p.replies[1:]
	}
	next.write(w)
}

func (p *peer) requests() []seenRequest {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.seen
}

// lines returns the first line of each request, with commas between them.
func (p *peer) lines() string {
	var lines []string
	for _, r := range p.requests() {
		lines = append(lines, r.line)
	}
	return strings.Join(lines, ", ")
}

// hotelCall is a step of the service hotel, whose hold is h1 after prepare.
func hotelCall(step steps.Step, data string) steps.Call {
	service := &steps.ServiceCall{Name: "hotel", Work: steps.Work{Data: json.RawMessage(data)}}
	if step != steps.Prepare {
		service.Work.Offer = json.RawMessage(`{"id":"h1"}`)
	}
	return steps.Call{InferiorID: "urn:btp:steps:a:0", Step: step, Service: service}
}
