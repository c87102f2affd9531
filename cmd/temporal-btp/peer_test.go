package main

import (
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// peer is an Inferior that does as it is told, unless a test says otherwise.
type peer struct {
	id, superior string
	offer        btpxml.Qualifiers
	// down fails every request. refuses answers PREPARE, and defies CONFIRM, with CANCELLED.
	down, refuses, defies atomic.Bool
	heard                 output
}

func newPeer(tx identifiers, offer ...btpxml.Qualifier) *peer {
	return &peer{id: "urn:test:" + rand.Text(), superior: tx.ID, offer: offer}
}

func begin(t *testing.T, args ...string) identifiers {
	t.Helper()
	return decoded[identifiers](t, append([]string{"begin"}, args...)...)
}

// enrol has a new peer enrol by the CONTEXT that begin printed.
func enrol(t *testing.T, tx identifiers, name string, offer ...btpxml.Qualifier) *peer {
	t.Helper()
	p := newPeer(tx, offer...)
	host := httptest.NewServer(p)
	t.Cleanup(host.Close)
	contexts, err := btpxml.Unmarshal([]byte(tx.Context), "")
	kit.Must(t, err)
	p.enrol(t, http.DefaultClient, contexts[0].SuperiorAddresses[0].Location, host.URL, name)
	return p
}

func (p *peer) enrol(t *testing.T, c *http.Client, superiorURL, ownURL, name string) {
	t.Helper()
	_, reply := fetch(t, c, superiorURL, envelope(t, btpxml.Message{
		Kind: btpxml.Enrol, SuperiorID: p.superior, InferiorID: p.id, ResponseRequested: true,
		InferiorAddresses: []btpxml.Address{btpxml.HTTPAddress(ownURL)}, Qualifiers: btpxml.Qualifiers{btpxml.InferiorName(name)},
	}))
	holds(t, reply, ":enrolled")
}

func envelope(t *testing.T, m btpxml.Message) string {
	t.Helper()
	data, err := btpxml.Marshal(m)
	kit.Must(t, err)
	return string(data)
}

func (p *peer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if p.down.Load() {
		http.Error(w, "down", http.StatusBadGateway)
		return
	}
	messages, ok := carrier.ReadRequest(w, r, 1<<20)
	if !ok {
		return
	}
	var answers []btpxml.Message
	for _, m := range messages {
		_, _ = p.heard.Write([]byte(m.String() + "\n"))
		if answer := p.answer(m.Kind); answer.Kind != "" {
			answer.SuperiorID, answer.InferiorID = p.superior, p.id
			answers = append(answers, answer)
		}
	}
	carrier.WriteMessages(w, answers)
}

func (p *peer) answer(order btpxml.Kind) btpxml.Message {
	confirm := order == btpxml.Confirm || order == btpxml.ConfirmOnePhase
	switch {
	case order == btpxml.Cancel, order == btpxml.Prepare && p.refuses.Load(), confirm && p.defies.Load():
		return btpxml.Message{Kind: btpxml.Cancelled}
	case order == btpxml.Prepare:
		return btpxml.Message{Kind: btpxml.Prepared, Qualifiers: p.offer}
	case confirm:
		return btpxml.Message{Kind: btpxml.Confirmed, ConfirmReceived: true}
	default:
		return btpxml.Message{}
	}
}

// ended checks the last order that the peer took.
func (p *peer) ended(t *testing.T, want string) {
	t.Helper()
	if heard := "\n" + p.heard.String(); !strings.HasSuffix(heard, "\n"+want+"\n") {
		t.Errorf("the peer heard %q, want %q last", heard, want)
	}
}
