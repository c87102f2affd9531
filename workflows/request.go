package workflows

import (
	"crypto/rand"
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// A reply comes by signal. In case that is lost, or the node is terminated, the caller also asks
// through an activity, ever more rarely: a month of waiting asks about 65 times.
const (
	firstPollInterval = 30 * time.Second
	maxPollInterval   = 12 * time.Hour
	pollGrowth        = 4
	// firstEnrolmentPause is about what a node takes to enrol with a Superior that is well.
	firstEnrolmentPause = 50 * time.Millisecond
	// askTimeout outlasts the gateway's own timeouts for a write and a read.
	askTimeout = time.Minute
)

// request sends a Terminator's request, and waits for its reply.
func (t *Transaction) request(ctx workflow.Context, m btpxml.Message, which btp.Selection) (reply btpxml.Message, err error) {
	if m.Inferiors, err = which.Items(); err != nil {
		return reply, err
	}
	m.TransactionID = t.handle.ID
	if err := checkStorable(m); err != nil {
		return reply, err
	}
	// It is random, since a reset or a new run gets the replies to the requests of the one before.
	call := durable.Recorded(ctx, rand.Text)
	for pause := firstPollInterval; reply.Kind == "" || reply.FaultType == btpxml.FaultCommunicationFailure; pause = min(pollGrowth*pause, maxPollInterval) {
		if reply, err = t.signalAndWait(ctx, m, call, pause); err != nil {
			return reply, notKnown(err)
		}
	}
	if reply.FaultType == btpxml.FaultUnknownTransaction && m.Kind != btpxml.PrepareInferiors && m.Kind != btpxml.CancelInferiors &&
		t.result(ctx).Outcome == btp.Cancelled {
		// Temporal has deleted the node's workflow, but this history has its result.
		reply = btpxml.Message{Kind: btpxml.TransactionCancelled}
	}
	return reply, btp.ReplyError(m.Kind, reply)
}

// signalAndWait returns the reply or, after about a pause, a message of no Kind.
func (t *Transaction) signalAndWait(ctx workflow.Context, m btpxml.Message, call string, pause time.Duration) (btpxml.Message, error) {
	if err := ctx.Err(); err != nil {
		return btpxml.Message{}, err
	}
	replies := workflow.GetSignalChannel(ctx, payload.SignalFor(call))
	open := t.closed != nil && !t.closed.IsReady()
	signalled := t.signal(ctx, m, call) == nil
	if signalled {
		if err := awaitAtMost(ctx, pause, func() bool { return replies.Len() > 0 || open && t.closed.IsReady() }); err != nil {
			return btpxml.Message{}, err
		}
	}
	var got payload.Packed[[]btpxml.Message]
	if replies.ReceiveAsync(&got) && len(got.Value) > 0 && got.Value[0].FaultType != btpxml.FaultCommunicationFailure {
		return got.Value[0], nil
	}
	reply, err := t.ask(ctx, m)
	if err == nil && !signalled && reply.Kind == "" {
		// The node has been started again, and will take the next signal.
		err = workflow.Sleep(ctx, pause/(firstPollInterval/time.Second))
	}
	return reply, err
}

// signal fails if the node's workflow has closed.
func (t *Transaction) signal(ctx workflow.Context, m btpxml.Message, call string) error {
	here := payload.WorkflowPrefix + workflow.GetInfo(ctx).WorkflowExecution.ID
	m.ReplyAddress = &btpxml.Address{Binding: btpxml.BindingTemporal, Location: here, Info: call}
	request := payload.Pack(payload.Request{Messages: []btpxml.Message{m}, Trusted: true})
	return workflow.SignalExternalWorkflow(ctx, t.ID(), "", payload.SignalRequest, request).Get(ctx, nil)
}

// awaitAtMost leaves no timer behind to wake the workflow later.
func awaitAtMost(ctx workflow.Context, d time.Duration, condition func() bool) error {
	if condition() {
		return nil
	}
	timed, cancel := workflow.WithCancel(ctx)
	timer := workflow.NewTimer(timed, d)
	err := workflow.Await(ctx, func() bool { return condition() || timer.IsReady() })
	cancel()
	if condition() {
		return nil
	}
	if err == nil {
		err = ctx.Err()
	}
	return err
}

// ask goes through the gateway, which also answers for a node that has closed. It tries until ctx ends.
func (t *Transaction) ask(ctx workflow.Context, m btpxml.Message) (btpxml.Message, error) {
	if err := ctx.Err(); err != nil {
		return btpxml.Message{}, err
	}
	ctx = workflow.WithActivityOptions(host.Unbind(ctx), workflow.ActivityOptions{
		TaskQueue:           workflow.GetInfo(ctx).TaskQueueName,
		StartToCloseTimeout: askTimeout,
		RetryPolicy:         &temporal.RetryPolicy{MaximumInterval: askTimeout},
	})
	var reply payload.Packed[btpxml.Message]
	question := payload.Question{Node: t.ID(), Request: m, UntilEnded: m.Kind == btpxml.RequestStatus}
	err := workflow.ExecuteActivity(ctx, payload.AskActivity, payload.Pack(question)).Get(ctx, &reply)
	if host.HasErrorType(err, host.NotEndedType) {
		return btpxml.Message{}, nil // a test environment bounds retries
	}
	return reply.Value, err
}

// observe makes a request that only reads. A reply that is not ready has no Kind.
func (t *Transaction) observe(ctx workflow.Context, kind btpxml.Kind) (btpxml.Message, error) {
	reply, err := t.ask(ctx, btpxml.Message{Kind: kind, TargetID: t.handle.ID})
	switch {
	case err != nil:
		return reply, notKnown(err)
	case reply.Kind == "", reply.FaultType == btpxml.FaultCommunicationFailure:
		return reply, nil
	default:
		return reply, btp.ReplyError(kind, reply)
	}
}

// awaitEnrolment returns once an inner node's Superior has taken or refused it, or its time limit has passed.
func (t *Transaction) awaitEnrolment(ctx workflow.Context, begin btpxml.Message) error {
	for pause := firstEnrolmentPause; ; pause = min(2*pause, maxPollInterval) {
		reply, err := t.ask(ctx, begin)
		if reply.Kind != "" {
			return btp.ReplyError(btpxml.Begin, reply)
		}
		if err == nil {
			err = workflow.Sleep(ctx, pause)
		}
		if err != nil {
			// The caller gets no handle, so the node must not stay as an Inferior with no work.
			_ = t.cleanUp(ctx)
			return notKnown(err)
		}
	}
}

// result returns the result of the node's workflow, if this run has seen one.
func (t *Transaction) result(ctx workflow.Context) (result btp.Result) {
	if t.closed != nil && t.closed.IsReady() {
		_ = t.closed.Get(ctx, &result)
	}
	return result
}

func notKnown(cause error) error { return fmt.Errorf("%w: %w", btp.ErrNotKnown, cause) }

// checkStorable refuses what would otherwise fail the caller's workflow task, or end its workflow.
func checkStorable[T any](value T) error {
	data, err := payload.Pack(value).MarshalJSON()
	switch {
	case err != nil:
		return refused(btpxml.FaultGeneral, err.Error())
	case len(data) > payload.MaxWriteBytes-storageMargin:
		return refused(btpxml.FaultGeneral, fmt.Sprintf("the request exceeds the limit of %d bytes, compressed", payload.MaxWriteBytes-storageMargin))
	default:
		return nil
	}
}

// storageMargin is room for what is wrapped around a checked payload.
const storageMargin = 4 << 10
