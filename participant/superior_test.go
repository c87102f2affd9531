package participant_test

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// superior is a real Decider behind a real socket. It sends only when a test has it do so.
type superior struct {
	server *httptest.Server
	down   atomic.Bool
	mu     sync.Mutex
	node   *protocol.Node
}

func startSuperior(kind btpxml.TransactionType, qs ...btpxml.Qualifier) *superior {
	s := &superior{}
	s.server = httptest.NewServer(s)
	s.node = protocol.Begin(time.Now(), identifier.TransactionID(rand.Text()),
		btpxml.Message{Kind: btpxml.Begin, Type: kind, Qualifiers: qs},
		protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress(s.server.URL)}})
	return s
}

func newSuperior(t testing.TB, kind btpxml.TransactionType, qs ...btpxml.Qualifier) *superior {
	s := startSuperior(kind, qs...)
	t.Cleanup(s.server.Close)
	return s
}

func (s *superior) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.down.Load() {
		carrier.WriteError(w, http.StatusServiceUnavailable, "down")
	} else if messages, ok := carrier.ReadRequest(w, r, 1<<20); ok {
		carrier.WriteMessages(w, s.receive(messages...))
	}
}

func withNode[R any](s *superior, f func(*protocol.Node) R) R {
	s.mu.Lock()
	defer s.mu.Unlock()
	return f(s.node)
}

func (s *superior) receive(messages ...btpxml.Message) []btpxml.Message {
	return withNode(s, func(n *protocol.Node) []btpxml.Message {
		return n.Step(time.Now(), protocol.Received(messages...)).Replies
	})
}

func (s *superior) context() btpxml.Message {
	return withNode(s, func(n *protocol.Node) btpxml.Message { return n.Context(time.Now()) })
}

// ctx is what an Initiator makes its calls with.
func (s *superior) ctx() context.Context {
	return propagation.With(context.Background(), s.context(), func(_ context.Context, replies ...btpxml.Message) error {
		for _, answer := range s.receive(replies...) {
			if answer.Kind == btpxml.Fault {
				return errors.New(answer.FaultText)
			}
		}
		return nil
	})
}

func (s *superior) command(kind btpxml.Kind, items ...btpxml.Item) {
	withNode(s, func(n *protocol.Node) protocol.Response {
		return n.Step(time.Now(), protocol.Commanded(btpxml.Message{Kind: kind, Inferiors: items, ReportHazard: true}))
	})
}

func (s *superior) decision() btpxml.Decision {
	return withNode(s, func(n *protocol.Node) btpxml.Decision { return n.Decision })
}

func (s *superior) mixed() bool { return withNode(s, (*protocol.Node).Mixed) }

func (s *superior) inferiors() (all []protocol.Relationship) {
	return withNode(s, func(n *protocol.Node) []protocol.Relationship {
		for _, r := range n.Inferiors {
			all = append(all, *r)
		}
		return all
	})
}

// sendDue sends what is due, and tells whether the transaction is over.
func (s *superior) sendDue() bool {
	sends := withNode(s, func(n *protocol.Node) []protocol.Send {
		n.Step(time.Now(), protocol.Tick{})
		return n.Outbox(time.Now(), func(protocol.Send) bool { return true })
	})
	for _, due := range sends {
		receipt := due.Receipt()
		var err error
		if receipt.Answers, err = send(due.To[0].Location, due.Message); err != nil {
			receipt.Error = err.Error()
		}
		withNode(s, func(n *protocol.Node) bool { n.Step(time.Now(), protocol.Receipts{receipt}); return true })
	}
	return withNode(s, (*protocol.Node).Finished)
}

// repeatUntilStuck sends each repeat without waiting for its time, until the first Inferior needs attention.
func (s *superior) repeatUntilStuck(t testing.TB) {
	t.Helper()
	kit.Eventually(t, "the Inferior needs attention", func() bool {
		s.sendDue()
		return withNode(s, func(n *protocol.Node) bool {
			n.Inferiors[0].Delivery.Due = time.Now()
			return n.Inferiors[0].Delivery.Stuck()
		})
	})
}

// unlimited is ctx for a Superior whose CONTEXT states no time limit.
func (s *superior) unlimited() context.Context {
	btpContext, sink, _ := propagation.From(s.ctx())
	btpContext.Qualifiers = nil
	return propagation.With(context.Background(), btpContext, sink)
}

// end asks for a decision, and runs the transaction to its end.
func (s *superior) end(t testing.TB, kind btpxml.Kind, items ...btpxml.Item) btpxml.Decision {
	t.Helper()
	s.command(kind, items...)
	kit.Eventually(t, "the transaction ends", s.sendDue)
	return s.decision()
}

var httpCarrier = carrier.NewHTTP(carrier.HTTPOptions{})

func send(url string, messages ...btpxml.Message) ([]btpxml.Message, error) {
	return httpCarrier.Carry(context.Background(), btpxml.HTTPAddress(url), messages)
}

// ask sends one message, and returns the one answer.
func ask(t testing.TB, url string, kind btpxml.Kind, id string, qs ...btpxml.Qualifier) btpxml.Message {
	t.Helper()
	answers, err := send(url, btpxml.Message{Kind: kind, InferiorID: id, TargetID: id, Qualifiers: qs})
	if err != nil || len(answers) != 1 {
		t.Fatalf("%s was answered with %v, %v", kind.Name(), answers, err)
	}
	return answers[0]
}
