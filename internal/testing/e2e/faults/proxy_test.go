package faults

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/propagation"
)

// What a proxy does to a request.
const (
	dropRequest  fault = "proxy: drops a request"
	dropResponse fault = "proxy: drops a response"
	repeatNow    fault = "proxy: repeats a request"
	repeatLater  fault = "proxy: repeats a request later"
	cacheAnswer  fault = "proxy: answers a BTP message from its cache"
	emptyAnswer  fault = "proxy: answers a BTP message with an empty 200"
	cacheOrder   fault = "proxy: answers an order from its cache"
	stripReply   fault = "proxy: strips BTP-Reply"
	thinReply    fault = "proxy: keeps only the first value of BTP-Reply"
	stripContext fault = "proxy: strips BTP-Context"
)

const (
	// oneRequestIn meets each of the faults that a proxy picks by itself.
	oneRequestIn   = 150
	maxRepeatDelay = 500 * time.Millisecond
)

// proxy stands before a process, and is the address at which the others know it.
type proxy struct {
	url, target string
	// faults is nil for a proxy that only forwards.
	faults *faultLog
	// onWrongStore refuses what would begin new work. Work that begins on the wrong store is abandoned with it.
	onWrongStore atomic.Bool

	// troubled holds the keys of the orders that have met their fault, and cache a response for each path.
	troubled, cache sync.Map
	repeats         sync.WaitGroup
	// beforeAnswer maps the key of an order to a func(), which runs once the order has been taken.
	beforeAnswer sync.Map
}

type response struct {
	status int
	header http.Header
	body   []byte
}

func startProxy(t *testing.T, target string, faults *faultLog) *proxy {
	p := &proxy{target: target, faults: faults}
	server := httptest.NewServer(p)
	p.url = server.URL
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
		p.repeats.Wait()
	})
	return p
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return // The sender was killed.
	}
	answer := &response{status: http.StatusServiceUnavailable}
	if !p.onWrongStore.Load() || !beginsWork(r, body) {
		answer = p.exchange(r, body, p.pick(r, body))
	}
	if answer == nil {
		panic(http.ErrAbortHandler)
	}
	if o := new(order); json.Unmarshal(body, o) == nil {
		p.runBeforeAnswer(o.Key)
	}
	maps.Copy(w.Header(), answer.header)
	w.WriteHeader(answer.status)
	_, _ = w.Write(answer.body)
}

func (p *proxy) runBeforeAnswer(key string) {
	if run, found := p.beforeAnswer.LoadAndDelete(key); found {
		run.(func())()
	}
}

func beginsWork(r *http.Request, body []byte) bool {
	if r.URL.Path != "/btp" {
		return r.URL.Path == "/orders" || r.URL.Path == apiTransactions
	}
	messages, _ := btpxml.Unmarshal(body, r.Header.Get("Content-Type"))
	return slices.ContainsFunc(messages, func(m btpxml.Message) bool {
		_, begins := m.Find(btpxml.Begin)
		return begins || m.TargetID == identifier.GrantTarget // Deferred transactions begin with a grant.
	})
}

// pick returns the fault that an order asks for, once, or else now and then one of its own.
func (p *proxy) pick(r *http.Request, body []byte) fault {
	if !p.faults.allows() {
		return ""
	}
	var o order
	if r.URL.Path == "/orders" && json.Unmarshal(body, &o) == nil && o.Fault != "" {
		if _, before := p.troubled.LoadOrStore(o.Key, true); !before {
			return o.Fault
		}
	}
	choices := []fault{dropRequest, dropResponse, repeatNow, repeatLater}
	// Nothing in another's BEGUN, or in another's response from a plain REST API, shows that it is another's.
	if r.URL.Path == "/btp" && !beginsWork(r, body) {
		choices = append(choices, cacheAnswer, emptyAnswer)
	}
	if at := rand.IntN(oneRequestIn); at < len(choices) {
		return choices[at]
	}
	return ""
}

// passesForReceipt tells whether a request hands in a service's replies, and an old response is about the same
// transaction. No client could tell that from the real receipt, and the run assumes that no cache gives it.
func passesForReceipt(r *http.Request, body []byte, old *response) bool {
	messages, _ := btpxml.Unmarshal(body, r.Header.Get("Content-Type"))
	return slices.ContainsFunc(messages, func(m btpxml.Message) bool {
		enrol, enrols := m.Find(btpxml.Enrol)
		return enrols && bytes.Contains(old.body, []byte(enrol.SuperiorID))
	})
}

// exchange returns nil if the connection is to break.
func (p *proxy) exchange(r *http.Request, body []byte, f fault) *response {
	if f == cacheAnswer || f == cacheOrder {
		if old, found := p.cache.LoadAndDelete(r.URL.Path); found && !passesForReceipt(r, body, old.(*response)) {
			p.faults.note(f)
			return old.(*response)
		}
		f = ""
	}
	p.faults.note(f)
	switch f {
	case dropRequest:
		return nil
	case emptyAnswer:
		return &response{status: http.StatusOK}
	case stripContext:
		r.Header.Del(propagation.ContextHeader)
	case repeatNow:
		p.forward(r, body)
	case repeatLater:
		p.repeatLater(r, body)
	}
	answer := p.forward(r, body)
	switch {
	case answer == nil, f == dropResponse:
		return nil
	case f == stripReply:
		answer.header.Del(propagation.ReplyHeader)
	case f == thinReply:
		first, _, _ := strings.Cut(answer.header.Get(propagation.ReplyHeader), ",")
		answer.header.Set(propagation.ReplyHeader, first)
	case answer.status == http.StatusOK:
		p.cache.LoadOrStore(r.URL.Path, answer)
	}
	return answer
}

func (p *proxy) repeatLater(r *http.Request, body []byte) {
	ctx, stop := context.WithTimeout(context.Background(), 4*maxRepeatDelay)
	late := r.Clone(ctx)
	p.repeats.Go(func() {
		defer stop()
		pause(ctx, rand.N(maxRepeatDelay))
		if !p.onWrongStore.Load() {
			p.forward(late, body)
		}
	})
}

// forward returns nil if the process did not answer.
func (p *proxy) forward(r *http.Request, body []byte) *response {
	request, err := http.NewRequestWithContext(r.Context(), r.Method, p.target+r.URL.RequestURI(), bytes.NewReader(body))
	if err != nil {
		return nil
	}
	request.Header = r.Header.Clone()
	answer, err := direct.RoundTrip(request)
	if err != nil {
		return nil
	}
	defer func() { _ = answer.Body.Close() }()
	content, err := io.ReadAll(answer.Body)
	if err != nil {
		return nil
	}
	return &response{status: answer.StatusCode, header: answer.Header, body: content}
}
