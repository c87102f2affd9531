package btptest

import (
	"context"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// pollInterval is how often the Server looks for messages that are due and replies that are ready.
	pollInterval = 2 * time.Millisecond
	// replyTimeout is how long a request waits before it is answered with STATUS, and so repeated.
	replyTimeout = time.Second
	// postInterval is the pause after an outcome could not be posted.
	postInterval = 100 * time.Millisecond
)

// Server is a coordinator that follows the real rules, over HTTP and in real time, and keeps its
// transactions in memory.
type Server struct {
	// URL is for client.NewHTTP.
	URL string

	policy   payload.Policy
	scripted scriptedInferiors
	peers    *carrier.HTTP
	http     *httptest.Server
	stop     context.CancelFunc
	work     sync.WaitGroup

	mu    sync.Mutex
	nodes map[string]*protocol.Node
	// posted holds the last outcome that was posted for each node.
	posted map[string]btp.Outcome
	// catalogue is nil until UseServices.
	catalogue *catalogue.Catalogue
}

// NewServer starts a Server on the loopback interface. It must be closed.
func NewServer() *Server {
	s := &Server{scripted: scriptedInferiors{now: time.Now}, peers: carrier.NewHTTP(carrier.HTTPOptions{}), nodes: map[string]*protocol.Node{}}
	s.http = httptest.NewUnstartedServer(s.routes())
	s.URL = "http://" + s.http.Listener.Addr().String() + "/btp"
	s.policy.Home.Addresses = []btpxml.Address{btpxml.HTTPAddress(s.URL)}
	s.policy.SignsNotices = true
	s.posted = map[string]btp.Outcome{}
	s.http.Start()
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.work.Go(func() {
		for pause(ctx, pollInterval) {
			s.dispatch(ctx)
		}
	})
	return s
}

// Inferior returns an Inferior that will follow a script once it has enrolled.
func (s *Server) Inferior(script Script) *Inferior { return s.scripted.add(script) }

// Close stops the Server, and forgets its transactions.
func (s *Server) Close() {
	s.stop()
	s.work.Wait()
	s.http.Close()
	s.peers.Close()
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	messages, ok := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes)
	if !ok {
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), replyTimeout)
	defer cancel()
	var replies []btpxml.Message
	for _, m := range messages {
		node, response := s.receive(m)
		for len(response.Waiting) > 0 {
			s.complete(node, &response, !pause(ctx, pollInterval))
		}
		replies = append(replies, response.Replies...)
		for _, send := range response.Forward {
			deliver(r.Context(), network{s}, send)
		}
	}
	carrier.WriteMessages(w, replies)
}

func (s *Server) receive(m btpxml.Message) (*protocol.Node, protocol.Response) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	id := protocol.Target(m)
	if request, ok := m.Find(btpxml.Begin); ok {
		node, err := s.begin(now, m)
		if fault, refused := begin.Fault(request, err); refused {
			return nil, protocol.Response{Replies: []btpxml.Message{fault}}
		}
		return node, node.Poll(now, request)
	}
	node := s.find(now, id)
	if node == nil {
		return nil, protocol.NoRecord(m)
	}
	return node, node.Step(now, protocol.Received(m))
}

// find returns a node, or nil. A deferred transaction begins when it is first looked for.
func (s *Server) find(now time.Time, id string) *protocol.Node {
	if s.nodes[id] == nil && identifier.Startable(now, id) {
		s.nodes[id] = protocol.BeginDeferred(now, id, s.policy.Home)
	}
	return s.nodes[id]
}

// begin returns the node that a BEGIN makes, or that its key has made before.
func (s *Server) begin(now time.Time, m btpxml.Message) (*protocol.Node, error) {
	checked, err := begin.FromMessage(m)
	if err == nil {
		checked, err = checked.Admit(s.policy, false)
	}
	if err != nil {
		return nil, err
	}
	transactionID, keyed := identifier.KeyedTransactionID(m, s.URL)
	if !keyed {
		transactionID = identifier.TransactionID(rand.Text())
	}
	id := identifier.Locate(transactionID)
	if s.nodes[id] == nil {
		s.nodes[id], err = checked.Start(s.policy.Home, transactionID, "").Open(now, id)
	}
	return s.nodes[id], err
}

// complete adds the replies that are ready and, if it is the last chance, STATUS for the others.
func (s *Server) complete(node *protocol.Node, response *protocol.Response, last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	waiting := response.Waiting
	response.Waiting = nil
	response.Add(node.Poll(time.Now(), waiting...))
	if !last {
		return
	}
	for _, m := range response.Waiting {
		response.Replies = append(response.Replies, protocol.NotYet(m, node.State()))
	}
	response.Waiting = nil
}

func (s *Server) dispatch(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for _, node := range s.nodes {
		s.postNewOutcome(ctx, node)
		if wake := node.Wake(); wake.IsZero() || wake.After(now) {
			continue
		}
		node.Step(now, protocol.Tick{})
		s.startCalls(ctx, now, node)
		for _, send := range node.Outbox(now, func(protocol.Send) bool { return true }) {
			s.work.Go(func() {
				receipt := deliver(ctx, network{s}, send)
				s.mu.Lock()
				defer s.mu.Unlock()
				node.Step(time.Now(), protocol.Receipts{receipt})
			})
		}
	}
}

// network reaches scripted Inferiors directly, and all else over HTTP.
type network struct{ *Server }

func (n network) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	if scripted := n.scripted.find(to); scripted != nil {
		return scripted.answer(messages), nil
	}
	return n.peers.Carry(ctx, to, messages)
}
