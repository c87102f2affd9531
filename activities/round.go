package activities

import (
	"context"
	"sync"
	"time"
)

// round gathers a batch's receipts while its activity runs, and sends them on as late afterwards.
type round struct {
	node    string
	late    *lateMail
	changed chan struct{}

	mu       sync.Mutex
	open     int // parcels without a receipt
	hopeful  int // those of them that are not Failing
	receipts []sizedReceipt
	ended    bool
}

func newRound(node string, parcels []*parcel, late *lateMail) *round {
	r := &round{node: node, late: late, changed: make(chan struct{}, 1)}
	r.count(parcels, +1)
	return r
}

func (r *round) count(parcels []*parcel, step int) {
	for _, p := range parcels {
		r.open += step
		if !p.Failing {
			r.hopeful += step
		}
	}
}

func (r *round) settle(e *envelope, receipts []sizedReceipt) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended {
		r.late.post(r.node, receipts)
		return
	}
	r.count(e.parcels, -1)
	r.receipts = append(r.receipts, receipts...)
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// wait returns when the receipts that are missing are not worth waiting for.
func (r *round) wait(ctx context.Context) {
	start := time.Now()
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for {
		r.mu.Lock()
		open, hopeful := r.open, r.hopeful
		r.mu.Unlock()
		if open == 0 {
			return
		}
		if hopeful == 0 {
			timer.Reset(failingPatience - time.Since(start))
		}
		select {
		case <-r.changed:
		case <-timer.C:
			return
		case <-ctx.Done():
			return
		}
	}
}

// end returns the receipts so far.
func (r *round) end() []sizedReceipt {
	r.mu.Lock()
	defer r.mu.Unlock()
	receipts := r.receipts
	r.receipts, r.ended = nil, true
	return receipts
}
