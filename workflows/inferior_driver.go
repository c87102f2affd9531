package workflows

import (
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

const (
	// inferiorVersion is the format of a new Inferior's state, and names the rules that its workflow follows. A
	// worker of the first release refuses to run it. One that the first release enlisted has protocol.Version.
	inferiorVersion = 2
	// Each reminder adds to history, so after about the first hour they go daily. They only revive a
	// node that was terminated.
	frequentReminders = 7
	slowReminder      = 24 * time.Hour
	// answerLink marks a message that nothing repeats: if it is lost, the Superior asks again.
	answerLink = "answer"
	// reportTimeout only notices a worker that died: the activity never waits for a peer.
	reportTimeout = 5 * time.Second
)

var errNotEnlisted = temporal.NewNonRetryableApplicationError("btp: this workflow is started by Enlist", "InvalidStart", nil)

// inferiorDriver runs a protocol.Inferior in a coroutine of its own, and holds no rule. It goes on answering
// for as long as its workflow is open.
//
// Its state is durable as any workflow's is: a replay of the same signals, timers and results builds it
// again. A message leaves only once the task that made it is in history.
// If the workflow is terminated, the Superior reads the last state by query, and takes
// whatever is short of an outcome for a hazard.
type inferiorDriver[T any] struct {
	inferiorConfig
	stepRunner[T]
	// ctx is never cancelled, and outer is the ctx that may be.
	ctx, outer workflow.Context
	// cancellationTaken says that the cancellation of outer has been acted on.
	cancellationTaken bool

	orders, receipts, decisions workflow.ReceiveChannel

	answers []protocol.Send
	sending workflow.Future
	timer   durable.Timer
	clock   time.Time
	waiting bool
}

func startDriver[T any](ctx workflow.Context, e Enlistment[T], steps Steps[T]) (*inferiorDriver[T], error) {
	if e.config.State == nil {
		return nil, errNotEnlisted
	}
	if version := e.config.State.Version; version > inferiorVersion {
		// Failing the task, and not the workflow, leaves the Inferior to a worker that can read it.
		panic(fmt.Errorf("%w: the Inferior's state has format %d", payload.ErrNewer, version))
	}
	d := &inferiorDriver[T]{
		inferiorConfig: e.config, stepRunner: stepRunner[T]{steps: steps, data: e.Data}, outer: ctx,
		orders:    workflow.GetSignalChannel(ctx, payload.SignalMessages),
		receipts:  workflow.GetSignalChannel(ctx, payload.SignalReceipts),
		decisions: workflow.GetSignalChannel(ctx, SignalDecide),
	}
	if err := workflow.SetQueryHandler(ctx, payload.QueryInferior, func() (*protocol.Inferior, error) { return d.State, nil }); err != nil {
		return nil, fmt.Errorf("btp: %w", err)
	}
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	workflow.Go(ctx, func(ctx workflow.Context) {
		d.ctx = ctx
		for {
			d.step()
			d.wait()
		}
	})
	return d, nil
}

// await returns when a condition holds, and the workflow could close without losing anything.
func (d *inferiorDriver[T]) await(ctx workflow.Context, condition func() bool) {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	_ = workflow.Await(ctx, func() bool {
		return d.waiting && !d.hasInput() && d.attempt == nil && d.sending == nil && condition()
	})
}

func (d *inferiorDriver[T]) step() {
	now := d.now()
	d.takeReceipts(now)
	d.takeOrders(now)
	d.takeDecisions(now)
	d.endAttempt(now)
	d.State.Tick(now)
	d.startAttempt(now)
	d.send(now)
	d.notifyEnlister()
}

// firstRelease tells whether the workflow must replay as it ran in the first release.
func (d *inferiorDriver[T]) firstRelease() bool { return d.State.Version < inferiorVersion }

// now never goes back, even if the server's clocks do.
func (d *inferiorDriver[T]) now() time.Time {
	if now := workflow.Now(d.ctx).UTC(); now.After(d.clock) {
		d.clock = now
	}
	return d.clock
}

func (d *inferiorDriver[T]) takeReceipts(now time.Time) {
	take := func(report activities.Report) {
		for _, receipt := range report.Receipts {
			d.State.Delivered(now, receipt, d.understands)
		}
	}
	if sending := d.sending; sending != nil && sending.IsReady() {
		var report payload.Packed[activities.Report]
		_ = sending.Get(d.ctx, &report) // what was not sent is repeated
		d.sending = nil
		take(report.Value)
	}
	for _, report := range drain[payload.Packed[activities.Report]](d.receipts) {
		take(report.Value)
	}
}

func (d *inferiorDriver[T]) takeOrders(now time.Time) {
	for _, batch := range drain[payload.Packed[[]btpxml.Message]](d.orders) {
		for _, m := range batch.Value {
			if fault, bad := protocol.Unsupported(m, d.understands); bad {
				d.sendFault(fault)
				continue
			}
			d.noteOrder(m)
			d.State.Receive(now, m)
			// An answer is a message of its own here, so only a receipt shows that the Superior has a report.
			lastReported := d.State.LastReported
			d.answer(d.State.Answer(now, m)...)
			d.State.LastReported = lastReported
		}
	}
}

func (d *inferiorDriver[T]) sendFault(fault btpxml.Message) {
	fault.SuperiorID = d.State.SuperiorID
	fault.InferiorID = d.State.ID
	d.answer(fault)
}

// answer keeps the latest message of each kind.
func (d *inferiorDriver[T]) answer(messages ...btpxml.Message) {
	for _, m := range messages {
		d.answers = slices.DeleteFunc(d.answers, func(s protocol.Send) bool { return s.Message.Kind == m.Kind })
		d.answers = append(d.answers, protocol.Send{Link: answerLink, To: d.State.SuperiorAddresses, Message: m, Attempt: 1})
	}
}

func (d *inferiorDriver[T]) takeDecisions(now time.Time) {
	for _, decision := range drain[btpxml.Decision](d.decisions) {
		d.State.Decide(now, decision, "it was signalled to decide alone")
	}
	if d.newlyCancelled() {
		d.cancellationTaken = true
		if d.State.Unprepared() {
			d.State.Decide(now, btpxml.DecisionCancel, "its workflow was cancelled")
		}
	}
}

func (d *inferiorDriver[T]) newlyCancelled() bool {
	return d.outer.Err() != nil && !d.cancellationTaken
}

func drain[V any](signals workflow.ReceiveChannel) (values []V) {
	for {
		var value V
		if !signals.ReceiveAsync(&value) {
			return values
		}
		values = append(values, value)
	}
}

func (d *inferiorDriver[T]) send(now time.Time) {
	if d.sending != nil {
		return
	}
	due := d.State.Outbox(now)
	if owed := &d.State.Delivery; len(due) > 0 && owed.Reminder && owed.Attempts >= frequentReminders && owed.Failures == 0 {
		owed.Due = now.Add(slowReminder)
	}
	batch := activities.Batch{Node: d.State.ID, Sends: append(d.answers, due...)}
	d.answers = nil
	if len(batch.Sends) == 0 {
		return
	}
	for at := range batch.Sends {
		d.explain(&batch.Sends[at].Message)
	}
	d.sending = d.sendOnceDurable(batch)
}

// explain adds the reason to a CANCELLED or a HAZARD. A CANCELLED also says whether its Cancel has yet to run: a
// refusal goes up before that, so that others are not kept waiting.
func (d *inferiorDriver[T]) explain(m *btpxml.Message) {
	if (m.Kind != btpxml.Cancelled && m.Kind != btpxml.Hazard) || d.firstRelease() {
		return
	}
	m.Qualifiers = btpxml.Qualifiers{protocol.Reason(d.State.Reason)}
	if d.State.State == btpxml.StateCancelling {
		m.Qualifiers = append(m.Qualifiers, protocol.CancelPending())
	}
}

// sendOnceDurable keeps the rule "record, then send". It uses a local activity, since the task queue's workers
// may run no others. The first release used a regular one, which starts only once its task is durable.
func (d *inferiorDriver[T]) sendOnceDurable(batch activities.Batch) workflow.Future {
	ctx := host.Unbind(d.ctx)
	once := &temporal.RetryPolicy{MaximumAttempts: 1}
	summary := stepSummary("Tell the transaction that", d.State.Qualifiers) + " is " + string(d.State.Status())
	if d.firstRelease() {
		return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
			TaskQueue: workflow.GetInfo(ctx).TaskQueueName, StartToCloseTimeout: reportTimeout, RetryPolicy: once, Summary: summary,
		}), activities.SendName, payload.Pack(batch))
	}
	sent, settable := workflow.NewFuture(ctx)
	workflow.Go(ctx, func(ctx workflow.Context) {
		durable.Commit(ctx, "Record what is about to be sent")
		ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
			StartToCloseTimeout: reportTimeout, RetryPolicy: once, Summary: summary,
		})
		var report payload.Packed[activities.Report]
		err := workflow.ExecuteLocalActivity(ctx, activities.SendName, payload.Pack(batch)).Get(ctx, &report)
		settable.Set(report, err)
	})
	return sent
}

// notifyEnlister tells Enlist how the enrolment went. That workflow may have closed.
func (d *inferiorDriver[T]) notifyEnlister() {
	if d.Enlister == "" || d.State.State == btpxml.StateEnrolling {
		return
	}
	refusal := d.State.Refusal
	if refusal == nil && d.State.Reason != "" {
		refusal = new(protocol.Fault(btpxml.Message{}, btpxml.FaultWrongState, "%s", d.State.Reason))
	}
	_ = workflow.SignalExternalWorkflow(d.ctx, d.Enlister, "", payload.SignalFor(d.State.ID), refusal).Get(d.ctx, nil)
	d.Enlister = ""
}

func (d *inferiorDriver[T]) hasInput() bool {
	return d.orders.Len() > 0 || d.receipts.Len() > 0 || d.decisions.Len() > 0 || d.newlyCancelled() || d.timer.Fired() ||
		(d.sending != nil && d.sending.IsReady()) || (d.attempt != nil && d.attempt.done)
}

func (d *inferiorDriver[T]) wait() {
	// While a message is on its way, the activity's end is the next thing to wake for.
	if d.sending == nil && !d.hasInput() {
		at := d.State.Wake()
		if !d.retryAt.IsZero() && (at.IsZero() || d.retryAt.Before(at)) {
			at = d.retryAt
		}
		d.timer.Set(d.ctx, "Try again if there is no answer, or let the offer lapse", d.now(), at)
	}
	d.waiting = true
	_ = workflow.Await(d.ctx, d.hasInput)
	d.waiting = false
	if at, fired := d.timer.ClearIfFired(); fired && at.After(d.clock) {
		d.clock = at
	}
}

func (d *inferiorDriver[T]) outcome() btp.Outcome {
	switch d.State.Status() {
	case btpxml.StateConfirmed:
		return btp.Confirmed
	case btpxml.StateCancelled, btpxml.StateResigned:
		return btp.Cancelled
	default:
		return btp.Mixed
	}
}
