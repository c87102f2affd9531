// Package activities sends a node's BTP messages and the HTTP requests of its steps, from one Temporal
// activity that never waits for a slow peer.
//
// Package worker sets it up; applications do not call it.
package activities

import (
	"context"
	"errors"
	"slices"
	"sync"

	"go.opentelemetry.io/otel/trace"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// SendName is the name that Courier.Send is registered under.
const SendName = "btp.Send"

var errClosed = errors.New("the courier is closed")

// Batch is the activity's input. It is stored in workflow histories, so the field names are fixed.
type Batch struct {
	// Node is the ID of the workflow that sends.
	Node string `json:"node"`
	// Sends holds up to MaxSends messages, in the order that they are to arrive.
	Sends []protocol.Send `json:"sends"`
	// Calls holds the HTTP calls of steps. With Sends, there are up to MaxSends.
	Calls []steps.Call `json:"calls,omitempty"`
	// RecordedAt is the event in the run's history at which the task began that recorded the calls marked
	// NoneHasRun. It is zero if they follow from the start.
	RecordedAt int `json:"recordedAt,omitempty"`
	// Trace is the W3C traceparent of the transaction, if it has one.
	Trace string `json:"trace,omitempty"`
}

// Report says what became of some Sends. It is stored in workflow histories too.
type Report struct {
	Receipts []protocol.Receipt `json:"receipts,omitempty"`
	Results  []steps.Result     `json:"results,omitempty"`
	// Skipped names the Sends that were left out, since the same message was still in flight.
	Skipped []protocol.Receipt `json:"skipped,omitempty"`
	// SentOnce says that no lost workflow task has sent the batch's calls before. It is set only by Send, and
	// only if that matters: if some call marked NoneHasRun may yet turn out not to have run.
	SentOnce bool `json:"sentOnce,omitempty"`
}

// Options configures a Courier. Its functions are called from many goroutines.
type Options struct {
	// Carriers is keyed by binding name.
	Carriers map[string]carrier.Carrier
	// HTTP makes the calls of steps.
	HTTP *carrier.HTTP
	// Catalogue describes the services that steps name. It may be nil.
	Catalogue *catalogue.Catalogue
	// TaskWasLost tells whether a task of the activity's workflow has failed or timed out since an event.
	TaskWasLost func(ctx context.Context, sinceEvent int) (bool, error)
	// Late takes the receipts that Send did not return, in one call at a time for each node. If it
	// fails they are dropped: a node repeats whatever it still needs an answer to.
	Late func(ctx context.Context, node string, r Report) error
	// Observe is not for users, who cannot name the types of its parameters.
	//
	// Deprecated: Only this package's tests ever set it, and it is no longer called.
	Observe func(node string, send protocol.Send, r protocol.Receipt)
	// Tracer, if set, records a span for each envelope.
	Tracer trace.Tracer
}

// Courier sends batches. Its requests outlive the activity that starts them.
type Courier struct {
	options Options
	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	work    sync.WaitGroup
	limiter *inFlightLimiter
	late    *lateReceipts

	mu       sync.Mutex
	inFlight map[flightKey]bool
}

// NewCourier returns a Courier, which must be closed.
func NewCourier(o Options) *Courier {
	c := &Courier{options: o, limiter: &inFlightLimiter{capacity: maxLoad}, inFlight: map[flightKey]bool{}}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.late = &lateReceipts{ctx: c.ctx, work: &c.work, deliver: o.Late, waiting: map[string][]sizedReceipt{}}
	return c
}

// Close gives up the requests in flight and the receipts not yet reported, and waits for its goroutines.
func (c *Courier) Close() {
	c.mu.Lock()
	c.cancel()
	c.mu.Unlock()
	c.work.Wait()
}

// Send is the activity, local or regular. It starts the batch's requests, and returns the receipts that
// are ready within a moment. The others go to Options.Late.
//
// A Send with the node, link, kind and addresses of one still in flight is left out, and is only named as
// Skipped. A peer's failure is in its receipt: Send itself fails only if ctx ends or after Close.
func (c *Courier) Send(ctx context.Context, b Batch) (Report, error) {
	if !c.enter() {
		return Report{}, errClosed
	}
	defer c.work.Done()

	b.Calls = c.distrustUnrepeatable(ctx, b)
	claimed, skipped := c.claim(b)
	r := newBatchProgress(b.Node, claimed, b.Calls, c.late)
	c.work.Go(func() { c.dispatch(withTrace(c.ctx, b.Trace), r, groupIntoEnvelopes(claimed), b.Calls) })
	r.wait(ctx)
	receipts := r.end()
	if err := ctx.Err(); err != nil {
		c.late.post(b.Node, receipts)
		return Report{}, err
	}
	report, excess := fillReport(receipts)
	c.late.post(b.Node, excess)
	report.Skipped = skipped
	report.SentOnce = c.provesSentOnce(ctx, b, report.Results)
	report.Results = slices.Concat(c.cancelsOfLostTask(ctx, b, report.Results), report.Results)
	return report, nil
}

// enter counts a call as work for Close to wait for, unless that has begun.
func (c *Courier) enter() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() != nil {
		return false
	}
	c.work.Add(1)
	return true
}

// claim marks as in flight, and returns, the sends that were not.
func (c *Courier) claim(b Batch) (claimed []*outgoing, skipped []protocol.Receipt) {
	claimed = make([]*outgoing, len(b.Sends))
	for i, send := range b.Sends {
		claimed[i] = newOutgoing(b.Node, send)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	claimed = slices.DeleteFunc(claimed, func(p *outgoing) bool {
		taken := c.inFlight[p.key]
		c.inFlight[p.key] = true
		if taken {
			skipped = append(skipped, p.Receipt())
		}
		return taken
	})
	return claimed, skipped
}

func (c *Courier) release(e *envelope) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range e.sends {
		delete(c.inFlight, p.key)
	}
}
