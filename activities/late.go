package activities

import (
	"context"
	"sync"
	"time"
)

// lateReceipts merges the receipts that missed their activity into few calls of Options.Late.
type lateReceipts struct {
	ctx     context.Context
	work    *sync.WaitGroup
	deliver func(ctx context.Context, node string, r Report) error

	mu sync.Mutex
	// waiting has an entry, which may be empty, for just the nodes that a goroutine is draining.
	waiting map[string][]sizedReceipt
	bytes   int // waiting, and in calls of deliver
}

// post never blocks. What is past maxLateBytes is dropped, as when Late fails.
func (l *lateReceipts) post(node string, receipts []sizedReceipt) {
	if len(receipts) == 0 || l.deliver == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	queue, draining := l.waiting[node]
	for _, r := range receipts {
		if l.bytes+r.bytes <= maxLateBytes {
			l.bytes += r.bytes
			queue = append(queue, r)
		}
	}
	l.waiting[node] = queue
	if !draining {
		l.work.Go(func() { l.drain(node) })
	}
}

func (l *lateReceipts) drain(node string) {
	for delay := firstLateDelay; ; delay = min(2*delay, maxLateDelay) {
		select {
		case <-time.After(delay):
		case <-l.ctx.Done():
			return
		}
		receipts := l.collect(node)
		if len(receipts) == 0 {
			return
		}
		l.report(node, receipts)
		l.forget(receipts)
	}
}

// collect takes the receipts that wait for a node. If there are none, it removes the node's entry.
func (l *lateReceipts) collect(node string) []sizedReceipt {
	l.mu.Lock()
	defer l.mu.Unlock()
	receipts := l.waiting[node]
	if len(receipts) == 0 {
		delete(l.waiting, node)
	} else {
		l.waiting[node] = nil
	}
	return receipts
}

// report stops at the first failure: the rest would meet the same.
func (l *lateReceipts) report(node string, receipts []sizedReceipt) {
	for len(receipts) > 0 && l.ctx.Err() == nil {
		var report Report
		report, receipts = fillReport(receipts)
		ctx, cancel := context.WithTimeout(l.ctx, lateTimeout)
		err := l.deliver(ctx, node, report)
		cancel()
		if err != nil {
			return
		}
	}
}

func (l *lateReceipts) forget(receipts []sizedReceipt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, r := range receipts {
		l.bytes -= r.bytes
	}
}
