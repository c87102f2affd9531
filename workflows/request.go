package workflows

import (
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// A reply comes by signal. In case that is lost, or the node is terminated, the caller also asks
// through an activity, ever more rarely: a month of waiting asks about 65 times.
const (
	firstPollInterval = 30 * time.Second
	maxPollInterval   = 12 * time.Hour
	pollGrowth        = 4
	// inferiorCloseTimeout bounds the wait for the workflows of Inferiors that have reported their outcomes.
	inferiorCloseTimeout = 2 * time.Second
)

// pendingRequest is one of a Terminator's requests, until it has its reply.
type pendingRequest struct {
	requestRecord
	message btpxml.Message
	// within, unless it is zero, bounds the wait for votes, which then ends at deadline.
	within   time.Duration
	deadline time.Time
}

func (p pendingRequest) decides() bool {
	return p.message.Kind == btpxml.ConfirmTransaction || p.message.Kind == btpxml.CancelTransaction
}

// request sends a Terminator's request, and waits for its reply.
func (t *Transaction) request(ctx workflow.Context, p pendingRequest, which btp.Selection) (reply btpxml.Message, err error) {
	if p.message.Inferiors, err = which.Items(); err != nil {
		return reply, err
	}
	p.message.TransactionID = t.handle.ID
	if err := checkStorable(p.message); err != nil {
		return reply, err
	}
	p.requestRecord = t.recordRequest(ctx, p)
	confirmsAll := p.message.Kind == btpxml.ConfirmTransaction && (p.message.Inferiors == nil || t.handle.Context.Type == btpxml.Atom)
	if p.AfterReset && confirmsAll && t.result(ctx).Outcome == "" {
		if err := t.cancelIfUnaccounted(ctx); err != nil {
			return reply, err
		}
	}
	if reply, err = t.awaitReply(ctx, p); err != nil {
		return reply, notKnown(err)
	}
	if !p.firstRelease() && p.message.ReportHazard && reply.Kind != btpxml.Fault {
		t.awaitEnlisted(ctx)
	}
	return reply, btp.ReplyError(p.message.Kind, reply)
}

func (t *Transaction) awaitReply(ctx workflow.Context, p pendingRequest) (btpxml.Message, error) {
	// Temporal may have deleted the node's workflow by now, and asking would then list it as lost.
	if !p.firstRelease() && workflow.Now(ctx).Sub(t.handle.Since) > protocol.MinRetention {
		if reply, ok := t.replyFromResult(ctx, p); ok {
			return reply, nil
		}
	}
	for pause := firstPollInterval; ; pause = min(pollGrowth*pause, maxPollInterval) {
		reply, err := t.signalAndWait(ctx, p, pause)
		switch {
		case err != nil:
			return reply, err
		case reply.FaultType == btpxml.FaultUnknownTransaction && p.decides() && t.result(ctx).Outcome == btp.Cancelled:
			if known, ok := t.replyFromResult(ctx, p); ok {
				return known, nil
			}
			return t.result(ctx).cancelledReply(), nil
		case reply.Kind != "" && reply.FaultType != btpxml.FaultCommunicationFailure:
			return reply, nil
		}
	}
}

// signalAndWait returns the reply or, after about a pause, a message of no Kind.
func (t *Transaction) signalAndWait(ctx workflow.Context, p pendingRequest, pause time.Duration) (btpxml.Message, error) {
	if err := ctx.Err(); err != nil {
		return btpxml.Message{}, err
	}
	replies := workflow.GetSignalChannel(ctx, payload.SignalFor(p.Token))
	open := t.closed != nil && !t.closed.IsReady()
	signalled, err := t.signalAndAwait(ctx, p, open, pause, func() bool { return replies.Len() > 0 || open && t.closed.IsReady() })
	if err != nil {
		return btpxml.Message{}, err
	}
	var got payload.Packed[[]btpxml.Message]
	if replies.ReceiveAsync(&got) && len(got.Value) > 0 && got.Value[0].FaultType != btpxml.FaultCommunicationFailure {
		return got.Value[0], nil
	}
	if reply, ok := t.result(ctx).Replies[p.Token]; ok {
		return reply, nil
	}
	reply, err := t.ask(ctx, p.message)
	if err != nil || reply.Kind != "" {
		return reply, err
	}
	if p.within > 0 && !workflow.Now(ctx).Before(p.deadline) {
		return t.ask(ctx, btpxml.Message{Kind: btpxml.RequestInferiorStatuses, TargetID: t.handle.ID, Inferiors: p.message.Inferiors})
	}
	if !signalled {
		// The node has been started again, and will take the next signal.
		err = durable.Sleep(ctx, "Wait for "+t.label()+" to run again", pause/(firstPollInterval/time.Second))
	}
	return reply, err
}

// signalAndAwait sends a request and, if the node's workflow takes it, waits for a pause or until it is answered.
func (t *Transaction) signalAndAwait(
	ctx workflow.Context, p pendingRequest, awaitsResult bool, pause time.Duration, answered func() bool,
) (signalled bool, _ error) {
	summary := t.summaryOf(ctx, p.message) + ", and wait for the answer"
	await := func() error { return awaitAtMost(ctx, summary, pause, answered) }
	if p.savesEvents() {
		timer := t.takeReplyTimer(ctx, pause)
		defer timer.release(!p.decides())
		await = func() error { return timer.await(ctx, summary, answered) }
	}
	if t.signal(ctx, p, awaitsResult) != nil {
		return false, nil
	}
	return true, await()
}

// signal fails if the node's workflow has closed. awaitsResult says that this run will get that workflow's result.
func (t *Transaction) signal(ctx workflow.Context, p pendingRequest, awaitsResult bool) error {
	m := p.message
	location := payload.WorkflowPrefix + workflow.GetInfo(ctx).WorkflowExecution.ID
	m.ReplyAddress = &btpxml.Address{Binding: btpxml.BindingTemporal, Location: location, Info: p.Token}
	request := payload.Request{Messages: []btpxml.Message{m}, Trusted: true, ReplyInResult: awaitsResult && p.decides() && !p.firstRelease()}
	if p.within > 0 {
		request.Within = max(p.deadline.Sub(workflow.Now(ctx)), time.Millisecond)
	}
	return workflow.SignalExternalWorkflow(ctx, t.ID(), "", payload.SignalRequest, payload.Pack(request)).Get(ctx, nil)
}

// awaitEnlisted lets the workflows that Enlist started close, as they do just after their last report. A
// child that closed while this workflow was completing would fail that task, as UnhandledCommand.
func (t *Transaction) awaitEnlisted(ctx workflow.Context) {
	use := useOf(ctx, t.ID())
	_ = awaitAtMost(ctx, "Wait for the participants' workflows to close", inferiorCloseTimeout, func() bool {
		use.enlisted = slices.DeleteFunc(use.enlisted, workflow.Future.IsReady)
		return len(use.enlisted) == 0
	})
}

// awaitAtMost leaves no timer behind to wake the workflow later.
func awaitAtMost(ctx workflow.Context, summary string, d time.Duration, condition func() bool) error {
	if condition() {
		return nil
	}
	timed, cancel := workflow.WithCancel(ctx)
	timer := workflow.NewTimerWithOptions(timed, d, workflow.TimerOptions{Summary: summary})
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
