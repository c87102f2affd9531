package gateway

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

const (
	// maxMergedBytes bounds the requests that share a write.
	maxMergedBytes = 256 << 10
	// maxQueuedBytes bounds the requests that wait for one node: several seconds of writes.
	maxQueuedBytes = 16 << 20
	// An ENROL waits for others for this share of the time that writes now take, up to maxMergeDelay.
	mergeDelayDivisor = 4
	maxMergeDelay     = 25 * time.Millisecond
)

// writeQueue merges a process's concurrent requests for one node, so that one write is in flight at a time.
// Temporal allows a workflow only ten, and each costs a task.
type writeQueue struct {
	waiting []*queuedWrite
	bytes   int
	// started says that the node is known to have a workflow.
	started bool
}

type queuedWrite struct {
	ctx      context.Context
	request  payload.Request
	bytes    int
	response payload.Response
	err      error
	done     chan struct{}
}

// Submit makes a request durable in a node, and returns its response. After an error other than
// ErrNotFound, ErrBusy and ErrTooLarge, the request may still take effect.
func (g *Gateway) Submit(ctx context.Context, id string, request payload.Request) (payload.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, ReplyTimeout)
	defer cancel()
	request = request.MadeBy(caller.Author(ctx))
	write := &queuedWrite{ctx: ctx, request: request, bytes: requestSize(request), done: make(chan struct{})}
	if err := checkWriteSize(request); err != nil {
		return payload.Response{}, err
	}
	if !g.enqueue(id, write) {
		return payload.Response{}, ErrBusy
	}
	select {
	case <-write.done:
		return write.response, write.err
	case <-ctx.Done():
		return payload.Response{}, fmt.Errorf("waiting for Temporal: %w", context.Cause(ctx))
	}
}

// requestSize estimates a request's JSON.
func requestSize(request payload.Request) int {
	size := protocol.Size(request.Messages...)
	if request.Enlist != nil {
		list, _ := json.Marshal(request.Enlist.Inferiors) // they have passed steps.Check
		size += len(list)
	}
	return size
}

// checkWriteSize compresses a request only if it might be too large.
func checkWriteSize(request payload.Request) error {
	if requestSize(request) <= maxMergedBytes {
		return nil
	}
	if data, err := payload.Pack(request).MarshalJSON(); err != nil || len(data) > MaxWriteBytes {
		return ErrTooLarge
	}
	return nil
}

func (g *Gateway) enqueue(id string, write *queuedWrite) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	queue, open := g.queues[id]
	if !open {
		queue = &writeQueue{}
		g.queues[id] = queue
		go g.drainQueue(id, queue, g.mergeDelay(write))
	}
	// However many peers are waiting, the Terminator and the operator get in.
	if queue.bytes > maxQueuedBytes && (!write.urgent() || queue.bytes > 2*maxQueuedBytes) {
		return false
	}
	queue.waiting = append(queue.waiting, write)
	queue.bytes += write.bytes
	return true
}

// mergeDelay returns how long a queue's first request waits for others. An application calls its services
// side by side, so their ENROLs come close together. The busier Temporal is, the more a shared write
// saves and the less the wait shows. The caller holds mu.
func (g *Gateway) mergeDelay(write *queuedWrite) time.Duration {
	if write.urgent() {
		return 0
	}
	if _, enrols := write.request.Messages[0].Find(btpxml.Enrol); !enrols {
		return 0
	}
	return g.writeTime / mergeDelayDivisor
}

// timeWrite adds one write to the moving average in writeTime.
func (g *Gateway) timeWrite(took time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.writeTime += (min(took, mergeDelayDivisor*maxMergeDelay) - g.writeTime) / 8
}

// urgent tells whether the request is an operator's action or asks for the decision.
func (w *queuedWrite) urgent() bool {
	return !hasMessages(w.request) || asksForDecision(w.request)
}

func (g *Gateway) drainQueue(id string, queue *writeQueue, delay time.Duration) {
	time.Sleep(delay)
	for writes := g.takeWrites(id, queue); writes != nil; writes = g.takeWrites(id, queue) {
		requests := make([]payload.Request, len(writes))
		for at, write := range writes {
			requests[at] = write.request
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(writes[0].ctx), writeTimeout)
		began := time.Now()
		responses, err := g.write(ctx, id, queue, requests)
		g.timeWrite(time.Since(began))
		cancel()
		if err == nil && len(responses) != len(writes) {
			err = fmt.Errorf("the workflow gave %d responses to %d requests", len(responses), len(writes))
		}
		for at, write := range writes {
			write.err = err
			if err == nil {
				write.response = responses[at]
			}
			close(write.done)
		}
	}
}

// takeWrites takes the requests that share the next update, or removes the queue if no caller is waiting.
func (g *Gateway) takeWrites(id string, queue *writeQueue) (writes []*queuedWrite) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for bytes := 0; len(queue.waiting) > 0; queue.waiting = queue.waiting[1:] {
		write := queue.waiting[0]
		if writes != nil && bytes+write.bytes > maxMergedBytes {
			break
		}
		queue.bytes -= write.bytes
		if write.ctx.Err() == nil {
			writes = append(writes, write)
			bytes += write.bytes
		}
	}
	if writes == nil {
		delete(g.queues, id)
	}
	return writes
}
