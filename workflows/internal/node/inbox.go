package node

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// terminatorSignals is in the order that they are taken if the order sent is not known: whatever
// cancels comes before the confirm that it might have been meant to prevent.
var terminatorSignals = []string{
	payload.SignalRequest, btp.SignalCancelTransaction, btp.SignalEnlist, btp.SignalReport, btp.SignalCancelInferiors,
	btp.SignalExtend, btp.SignalPrepareInferiors, btp.SignalConfirmTransaction,
}

// inboxEntry is a signal, or the workflow's cancellation.
type inboxEntry struct {
	name string
	// channel names the channel that holds the signal.
	channel string
	// payloads is how many the sender gave.
	payloads int
	cancel   bool
	// requests holds those that have been read from the channel ahead of their turn.
	requests []payload.Request
}

// inbox hands out a node's signals and its cancellation in the order of history. Each signal name has
// its own channel, so only an interceptor can see that order.
type inbox struct {
	ctx       workflow.Context
	entries   []inboxEntry
	count     int
	cancelled bool
}

type inboxKey struct{}

func openInbox(ctx workflow.Context) *inbox {
	in, ordered := ctx.Value(inboxKey{}).(*inbox)
	if !ordered {
		in = &inbox{}
	}
	in.ctx = ctx
	return in
}

func (in *inbox) noteCancellation(ctx workflow.Context) {
	if ctx.Err() != nil && !in.cancelled {
		in.cancelled = true
		in.entries = append(in.entries, inboxEntry{cancel: true})
	}
}

func (in *inbox) hasSignal(channel string) bool {
	return workflow.GetSignalChannel(in.ctx, channel).Len() > 0
}

func (in *inbox) pending() bool {
	return len(in.entries) > 0 || (in.ctx.Err() != nil && !in.cancelled) ||
		in.hasSignal(payload.SignalReceipts) || in.hasSignal(payload.SignalLargeRequest) || slices.ContainsFunc(terminatorSignals, in.hasSignal)
}

func (in *inbox) next() (inboxEntry, bool) {
	in.noteCancellation(in.ctx)
	if len(in.entries) > 0 {
		first := in.entries[0]
		in.entries = in.entries[1:]
		return first, true
	}
	// Without the interceptor, as in a plain test environment, signals wait under their own names.
	if at := slices.IndexFunc(terminatorSignals, in.hasSignal); at >= 0 {
		return inboxEntry{name: terminatorSignals[at], channel: terminatorSignals[at], payloads: 1}, true
	}
	return inboxEntry{}, false
}

// drainSignals empties a channel, and returns nil if any of its signals did not decode.
//
// The SDK drops such a signal. While the codec is down the run's guard fails the task instead, and it
// does the same for a single payload of ours that does not decode, since its key may be on the way. Only a
// user's signal, which is taken as a converter.RawValue, is refused then: one that was sent with a wrong key
// must not stop the node. A payload can fail one day and decode the next, so whether all decoded is
// recorded, and every replay keeps to that.
func drainSignals[T any](ctx workflow.Context, name string) (values []T) {
	channel := workflow.GetSignalChannel(ctx, name)
	sent := channel.Len()
	if sent == 0 {
		return nil
	}
	receive := func() { values = receiveAll[T](channel) }
	if reflect.TypeFor[T]() == reflect.TypeFor[converter.RawValue]() || workflow.IsReplaying(ctx) {
		durable.AllowUndecodable(ctx, receive)
	} else {
		receive()
	}
	if !durable.Recorded(ctx, "Read the signal", func() bool { return len(values) == sent }) {
		return nil
	}
	if len(values) < sent {
		panic("the data converter cannot decode a signal that it decoded before: " + name)
	}
	return values
}

// drainOwnSignals is drainSignals for those that the coordinator sends itself, and needs no record: a task in which
// one does not decode fails, unless the guard finds that no worker could ever decode it.
func drainOwnSignals[T any](r *run, name string) []T {
	if !r.node.Follows(protocol.SavesEvents) {
		return drainSignals[T](r.ctx, name)
	}
	channel := workflow.GetSignalChannel(r.ctx, name)
	sent := channel.Len()
	values := receiveAll[T](channel)
	if len(values) < sent && !durable.IsGuarded(r.ctx) {
		panic("the data converter cannot decode a signal: " + name)
	}
	return values
}

func receiveAll[T any](channel workflow.ReceiveChannel) (values []T) {
	for value := new(T); channel.ReceiveAsync(value); value = new(T) {
		values = append(values, *value)
	}
	return values
}

// Interceptor guards the coordinator's workflows, and keeps the order of a node's signals. It leaves
// users' workflows alone.
func Interceptor() interceptor.WorkerInterceptor { return &workerInterceptor{} }

type workerInterceptor struct {
	interceptor.WorkerInterceptorBase
}

func (*workerInterceptor) InterceptWorkflow(ctx workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	name := workflow.GetInfo(ctx).WorkflowType.Name
	if strings.HasPrefix(name, "btp.") {
		next = durable.Guard(ctx, next)
	}
	if name != payload.NodeWorkflow {
		return next
	}
	return &orderedNode{WorkflowInboundInterceptorBase: interceptor.WorkflowInboundInterceptorBase{Next: next}}
}

type orderedNode struct {
	interceptor.WorkflowInboundInterceptorBase
	inbox inbox
}

func (o *orderedNode) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	return o.Next.ExecuteWorkflow(workflow.WithValue(ctx, inboxKey{}, &o.inbox), in)
}

// HandleSignal gives each signal a channel of its own, so that one which the codec drops cannot make
// the next take its place.
func (o *orderedNode) HandleSignal(ctx workflow.Context, in *interceptor.HandleSignalInput) error {
	if !slices.Contains(terminatorSignals, in.SignalName) {
		return o.Next.HandleSignal(ctx, in)
	}
	o.inbox.noteCancellation(ctx)
	o.inbox.count++
	renamed := *in
	renamed.SignalName = in.SignalName + "#" + strconv.Itoa(o.inbox.count)
	o.inbox.entries = append(o.inbox.entries, inboxEntry{
		name: in.SignalName, channel: renamed.SignalName, payloads: len(in.Arg.GetPayloads()),
	})
	return o.Next.HandleSignal(ctx, &renamed)
}
