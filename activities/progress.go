package activities

import (
	"context"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

// batchProgress gathers a batch's receipts while its activity runs, and sends them on as late afterwards.
type batchProgress struct {
	node    string
	late    *lateReceipts
	changed chan struct{}

	mu             sync.Mutex
	open           int // sends and calls without a receipt
	openAndHealthy int // those of them that are not Failing
	receipts       []sizedReceipt
	ended          bool
}

func newBatchProgress(node string, sends []*outgoing, calls []steps.Call, late *lateReceipts) *batchProgress {
	r := &batchProgress{node: node, late: late, changed: make(chan struct{}, 1)}
	for _, send := range sends {
		r.count(send.Failing, +1)
	}
	for _, call := range calls {
		r.count(call.Failing, +1)
	}
	return r
}

func (r *batchProgress) count(failing bool, change int) {
	r.open += change
	if !failing {
		r.openAndHealthy += change
	}
}

// finish ends one request, which carried a message or call for each item of failing.
func (r *batchProgress) finish(failing []bool, receipts []sizedReceipt) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended {
		r.late.post(r.node, receipts)
		return
	}
	for _, each := range failing {
		r.count(each, -1)
	}
	r.receipts = append(r.receipts, receipts...)
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// wait returns when the receipts that are missing are not worth waiting for.
func (r *batchProgress) wait(ctx context.Context) {
	start := time.Now()
	timer := time.NewTimer(answerWait)
	defer timer.Stop()
	for {
		r.mu.Lock()
		open := r.open
		healthy := r.openAndHealthy
		r.mu.Unlock()
		if open == 0 {
			return
		}
		if healthy == 0 {
			timer.Reset(failingAnswerWait - time.Since(start))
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
func (r *batchProgress) end() []sizedReceipt {
	r.mu.Lock()
	defer r.mu.Unlock()
	receipts := r.receipts
	r.receipts = nil
	r.ended = true
	return receipts
}
