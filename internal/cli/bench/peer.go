package bench

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/google/uuid"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/propagation"
)

const (
	oneShotPath = "/charge"
	enrolPath   = "/reserve"
	btpPath     = "/btp"

	maxRequestBytes = 4 << 20
)

var answerTo = map[btpxml.Kind]btpxml.Kind{
	btpxml.Prepare: btpxml.Prepared, btpxml.Confirm: btpxml.Confirmed, btpxml.Cancel: btpxml.Cancelled,
}

// peer is a loopback service that agrees to everything. It keeps its books in memory, so that what is
// measured is the coordinator.
type peer struct {
	url     string
	server  *httptest.Server
	carrier *carrier.HTTP

	mu sync.Mutex
	// open maps each unfinished Inferior to its Superior. A repeated CONFIRM finds none, and is not counted.
	open      map[string]string
	confirmed int
}

func startPeer(c *carrier.HTTP) *peer {
	p := &peer{carrier: c, open: map[string]string{}}
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+oneShotPath, p.join)
	mux.HandleFunc("POST "+enrolPath, p.join)
	mux.HandleFunc("POST "+btpPath, p.serveOrders)
	p.serveHolds(mux)
	p.server = httptest.NewServer(mux)
	p.url = p.server.URL
	return p
}

// join is the application's call.
func (p *peer) join(w http.ResponseWriter, r *http.Request) {
	contexts, err := propagation.ReadHeader(r.Header, propagation.ContextHeader)
	if err != nil || len(contexts) != 1 {
		http.Error(w, "no CONTEXT", http.StatusBadRequest)
		return
	}
	superior := contexts[0]
	id := uuid.New().URN()
	p.mu.Lock()
	p.open[id] = superior.SuperiorID
	p.mu.Unlock()
	enrol := btpxml.Message{
		Kind: btpxml.Enrol, SuperiorID: superior.SuperiorID, InferiorID: id,
		InferiorAddresses: []btpxml.Address{btpxml.HTTPAddress(p.url + btpPath)},
	}
	if r.URL.Path == oneShotPath {
		vote := btpxml.Message{Kind: btpxml.Prepared, SuperiorID: superior.SuperiorID, InferiorID: id}
		err = propagation.WriteHeader(w.Header(), propagation.ReplyHeader, btpxml.Group(propagation.Reply(superior, btpxml.Related), enrol, vote))
	} else {
		enrol.ResponseRequested = true
		_, err = p.carrier.Carry(r.Context(), superior.SuperiorAddresses[0], []btpxml.Message{enrol})
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
	}
}

func (p *peer) serveOrders(w http.ResponseWriter, r *http.Request) {
	orders, ok := carrier.ReadRequest(w, r, maxRequestBytes)
	if !ok {
		return
	}
	answers := make([]btpxml.Message, len(orders))
	p.mu.Lock()
	for at, order := range orders {
		answers[at] = p.answer(order)
	}
	p.mu.Unlock()
	carrier.WriteMessages(w, answers)
}

func (p *peer) answer(order btpxml.Message) btpxml.Message {
	id := order.InferiorID
	superior, open := p.open[id]
	switch {
	case order.Kind == btpxml.Prepare && order.TargetInfo != "":
		// The hand-written workflow enrols nothing: its try is its first call.
		superior = order.TargetInfo
		p.open[id] = superior
	case !open:
		return btpxml.Message{Kind: btpxml.InferiorState, InferiorID: id, State: btpxml.StateUnknown}
	case order.Kind == btpxml.Confirm:
		p.confirmed++
		delete(p.open, id)
	case order.Kind == btpxml.Cancel:
		delete(p.open, id)
	}
	kind := cmp.Or(answerTo[order.Kind], btpxml.Cancelled)
	return btpxml.Message{Kind: kind, SuperiorID: superior, InferiorID: id, ConfirmReceived: kind == btpxml.Confirmed}
}
