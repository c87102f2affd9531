package activities

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// peers is a Carrier for tests on a simulated clock. The Location "hang" never answers, a duration
// answers after so long, and any other answers at once.
type peers struct {
	answer   func(btpxml.Message) []btpxml.Message
	requests atomic.Int64
	open     atomic.Int64
}

func (p *peers) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) (answers []btpxml.Message, _ error) {
	p.requests.Add(1)
	p.open.Add(1)
	defer p.open.Add(-1)
	delay, _ := time.ParseDuration(to.Location)
	if to.Location == "hang" {
		delay = time.Hour
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(delay):
	}
	for _, m := range messages {
		answers = append(answers, p.answer(m)...)
	}
	return answers, nil
}

func vote(m btpxml.Message) []btpxml.Message {
	return []btpxml.Message{{Kind: btpxml.Prepared, SuperiorID: "urn:s", InferiorID: m.InferiorID}}
}

// prepare returns PREPARE for a link. The link is also in the address, so no two share an envelope.
func prepare(link, location string) protocol.Send {
	return protocol.Send{
		Link: link, Attempt: 1,
		To:      []btpxml.Address{{Binding: btpxml.BindingHTTP, Location: location, Info: link}},
		Message: btpxml.Message{Kind: btpxml.Prepare, InferiorID: "urn:" + link},
	}
}

func prepares(n int, location string) []protocol.Send {
	sends := make([]protocol.Send, n)
	for i := range sends {
		sends[i] = prepare(fmt.Sprint(i), location)
	}
	return sends
}

func failing(sends ...protocol.Send) []protocol.Send {
	for i := range sends {
		sends[i].Attempt, sends[i].Failing = 2, true
	}
	return sends
}

// rig is a Courier, and all that it has reported.
type rig struct {
	*Courier
	t *testing.T

	mu        sync.Mutex
	receipts  map[string]protocol.Receipt // by node/link
	lateCalls int
	reported  chan struct{}
}

func newRig(t *testing.T, c carrier.Carrier) *rig {
	r := &rig{t: t, receipts: map[string]protocol.Receipt{}, reported: make(chan struct{}, 1)}
	r.Courier = NewCourier(Options{
		Carriers: map[string]carrier.Carrier{btpxml.BindingHTTP: c},
		Late: func(_ context.Context, node string, report Report) error {
			r.record(node, report, 1)
			return nil
		},
	})
	t.Cleanup(r.Close)
	return r
}

func (r *rig) record(node string, report Report, lateCalls int) {
	if data, err := json.Marshal(report); err != nil || len(data) > maxReportBytes {
		r.t.Errorf("a report has %d bytes: %v", len(data), err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lateCalls += lateCalls
	for _, receipt := range report.Receipts {
		r.receipts[node+"/"+receipt.Link] = receipt
	}
	select {
	case r.reported <- struct{}{}:
	default:
	}
}

func (r *rig) send(node string, sends ...protocol.Send) []protocol.Receipt {
	report, err := r.Send(r.t.Context(), Batch{Node: node, Sends: sends})
	if err != nil {
		r.t.Error(err)
	}
	r.record(node, report, 0)
	return report.Receipts
}

// await returns a link's receipt, whichever way it comes.
func (r *rig) await(node, link string) protocol.Receipt {
	r.t.Helper()
	for giveUp := time.After(2 * carrier.Timeout); ; {
		r.mu.Lock()
		receipt, ok := r.receipts[node+"/"+link]
		r.mu.Unlock()
		if ok {
			return receipt
		}
		select {
		case <-r.reported:
		case <-giveUp:
			r.t.Fatalf("no receipt for %s/%s", node, link)
		}
	}
}

func (r *rig) awaitVotes(node string, sends ...protocol.Send) {
	r.t.Helper()
	for _, s := range sends {
		got := r.await(node, s.Link)
		if got.Error != "" || len(got.Answers) == 0 || got.Answers[0].InferiorID != s.Message.InferiorID {
			r.t.Fatalf("%s/%s got %+v", node, s.Link, got)
		}
	}
}
