package gateway

import (
	"context"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// maxMergedBytes bounds the requests that share a write.
	maxMergedBytes = 256 << 10
	// maxQueuedBytes bounds the requests that wait for one node: several seconds of writes.
	maxQueuedBytes = 16 << 20
	// An ENROL waits for others for this share of the time that writes now take, up to maxLinger.
	mergeDelayDivisor = 4
	maxMergeDelay     = 25 * time.Millisecond
)

// writeQueue merges a process's concurrent requests for one node, so that one write is in flight at a time.
// Temporal allows a workflow only ten, and each costs a task.
type writeQueue struct {
	queue []*queuedWrite
	bytes int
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
	c := &queuedWrite{ctx: ctx, request: request, bytes: payload.Size(request.Messages...), done: make(chan struct{})}
	if c.bytes > maxMergedBytes {
		if data, err := payload.Pack(request).MarshalJSON(); err != nil || len(data) > MaxWriteBytes {
			return payload.Response{}, ErrTooLarge
		}
	}
	if !g.enqueue(id, c) {
		return payload.Response{}, ErrBusy
	}
	select {
	case <-c.done:
		return c.response, c.err
	case <-ctx.Done():
		return payload.Response{}, fmt.Errorf("waiting for Temporal: %w", context.Cause(ctx))
	}
}

func (g *Gateway) enqueue(id string, c *queuedWrite) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	l, open := g.queues[id]
	if !open {
		l = &writeQueue{}
		g.queues[id] = l
		go g.drainQueue(id, l, g.mergeDelay(c))
	}
	// However many peers are waiting, the Terminator and the operator get in.
	if l.bytes > maxQueuedBytes && (!c.urgent() || l.bytes > 2*maxQueuedBytes) {
		return false
	}
	l.queue, l.bytes = append(l.queue, c), l.bytes+c.bytes
	return true
}

// mergeDelay returns how long a lane's first call waits for company. An application calls its services
// side by side, so their ENROLs come close together. The busier Temporal is, the more a shared write
// saves and the less the wait shows. The caller holds mu.
func (g *Gateway) mergeDelay(c *queuedWrite) time.Duration {
	if c.urgent() {
		return 0
	}
	if _, enrols := c.request.Messages[0].Find(btpxml.Enrol); !enrols {
		return 0
	}
	return g.writeTime / mergeDelayDivisor
}

// timeWrite keeps a moving average.
func (g *Gateway) timeWrite(took time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.writeTime += (min(took, mergeDelayDivisor*maxMergeDelay) - g.writeTime) / 8
}

func (c *queuedWrite) urgent() bool {
	return !hasMessages(c.request) || asksForDecision(c.request)
}

func (g *Gateway) drainQueue(id string, l *writeQueue, linger time.Duration) {
	time.Sleep(linger)
	for calls := g.takeWrites(id, l); calls != nil; calls = g.takeWrites(id, l) {
		requests := make([]payload.Request, len(calls))
		for at, c := range calls {
			requests[at] = c.request
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(calls[0].ctx), writeTimeout)
		began := time.Now()
		responses, err := g.write(ctx, id, l, requests)
		g.timeWrite(time.Since(began))
		cancel()
		if err == nil && len(responses) != len(calls) {
			err = fmt.Errorf("the workflow gave %d responses to %d requests", len(responses), len(calls))
		}
		for at, c := range calls {
			if c.err = err; err == nil {
				c.response = responses[at]
			}
			close(c.done)
		}
	}
}

// takeWrites takes the calls for one write, or closes the lane if no caller is waiting.
func (g *Gateway) takeWrites(id string, l *writeQueue) (calls []*queuedWrite) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for bytes := 0; len(l.queue) > 0; l.queue = l.queue[1:] {
		c := l.queue[0]
		if calls != nil && bytes+c.bytes > maxMergedBytes {
			break
		}
		l.bytes -= c.bytes
		if c.ctx.Err() == nil {
			calls, bytes = append(calls, c), bytes+c.bytes
		}
	}
	if calls == nil {
		delete(g.queues, id)
	}
	return calls
}
