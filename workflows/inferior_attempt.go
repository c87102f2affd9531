package workflows

import (
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/failure"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/protocol"
)

// A Confirm or Cancel that fails is tried again after a pause, which doubles, and also whenever the Superior
// repeats its order. That is every minute at first, and at once on an operator's retry.
const (
	firstStepRetry = time.Second
	maxStepRetry   = 24 * time.Hour
	// reportedFailures failures in a row make the Superior call for attention, so each of them goes up as a FAULT.
	reportedFailures = 5
	// firstReleaseMaxStepRetry held for an Inferior that could continue as new, or whose history was short.
	firstReleaseMaxStepRetry = time.Hour
)

// stepRunner is the part of a driver that runs the application's steps.
type stepRunner[T any] struct {
	steps   Steps[T]
	data    T
	attempt *attempt
	// retryAt is when a step that failed may run again, and retryInterval how long the last pause was.
	retryAt       time.Time
	retryInterval time.Duration
	// retryNow says that the Superior has repeated its order since the last failure.
	retryNow bool
	// failures counts the attempts at Confirm or Cancel that have failed, and lastFailure says why the last did.
	failures    int
	lastFailure string
}

// attempt is one run of a step.
type attempt struct {
	task   protocol.Task
	cancel workflow.CancelFunc
	done   bool
	offer  Offer
	err    error
}

// startAttempt starts the step that the Inferior waits for, once the one before has ended.
func (d *inferiorDriver[T]) startAttempt(now time.Time) {
	task := d.State.Task()
	if d.attempt != nil && d.attempt.task != task {
		d.attempt.cancel()
	}
	if d.attempt != nil || task == protocol.NoTask || (now.Before(d.retryAt) && !d.retryNow) {
		return
	}
	a := &attempt{task: task}
	w := Work[T]{
		ID: d.State.ID, Data: d.data, Qualifiers: slices.Concat(d.State.TaskQualifiers, d.ContextQualifiers),
		Prepared: d.Prepared, Offer: d.Offer,
	}
	ctx, cancel := workflow.WithCancel(d.ctx)
	a.cancel = cancel
	d.attempt = a
	d.retryNow = false
	if !now.Before(d.retryAt) {
		d.retryAt = time.Time{}
	}
	workflow.Go(ctx, func(ctx workflow.Context) {
		switch {
		case task == protocol.TaskPrepare:
			a.offer, a.err = d.steps.Prepare(ctx, w)
		case task == protocol.TaskConfirm && d.steps.Confirm != nil:
			a.err = d.steps.Confirm(ctx, w)
		case task == protocol.TaskCancel && d.steps.Cancel != nil:
			a.err = d.steps.Cancel(ctx, w)
		}
		a.done = true
	})
}

// endAttempt tells the Inferior what came of its step, if that has ended.
func (d *inferiorDriver[T]) endAttempt(now time.Time) {
	a := d.attempt
	if a == nil || !a.done {
		return
	}
	d.attempt = nil
	switch {
	case host.HasErrorType(a.err, host.HazardType):
		workflow.GetLogger(d.ctx).Warn("A BTP Inferior is in hazard.", "Step", string(a.task), "Error", a.err)
		d.State.Hazard(now, btpxml.HazardMixed, describeHazard(a.err))
	case a.task == protocol.TaskPrepare:
		d.vote(now, a.offer, a.err)
	case a.err == nil:
		d.retryAt = time.Time{}
		if a.task == protocol.TaskCancel && !d.firstRelease() {
			// Any CANCELLED so far has said that this step was pending.
			d.State.LastReported = ""
		}
		d.State.Applied(now)
	default:
		workflow.GetLogger(d.ctx).Warn("A BTP Inferior's step failed, and will run again.", "Step", string(a.task), "Error", a.err)
		d.scheduleRetry(now)
		d.reportFailure(a)
	}
}

func (d *inferiorDriver[T]) scheduleRetry(now time.Time) {
	if now.Before(d.retryAt) {
		return // the Superior asked for this attempt, and the timer still stands
	}
	d.retryInterval = min(max(2*d.retryInterval, firstStepRetry), maxStepRetry)
	if d.firstRelease() {
		d.retryInterval = min(d.retryInterval, firstReleaseMaxStepRetry)
	}
	if d.Activities == nil && workflow.GetInfo(d.ctx).GetContinueAsNewSuggested() {
		// The user's workflow cannot continue as new, so its history has to grow slowly.
		d.retryInterval = maxStepRetry
	}
	d.retryAt = now.Add(d.retryInterval)
}

// reportFailure tells the Superior of the first failures, and later of each new cause.
func (d *inferiorDriver[T]) reportFailure(a *attempt) {
	failure := string(a.task) + " failed: " + describeFailure(a.err)
	d.failures++
	if !d.firstRelease() && (d.failures <= reportedFailures || failure != d.lastFailure) {
		d.sendFault(protocol.Fault(btpxml.Message{}, btpxml.FaultGeneral, "%s", failure))
	}
	d.lastFailure = failure
}

// noteOrder has a step that keeps failing run again when the Superior repeats the outcome.
func (d *inferiorDriver[T]) noteOrder(m btpxml.Message) {
	outcome := m.Kind == btpxml.Confirm || m.Kind == btpxml.ConfirmOnePhase || m.Kind == btpxml.Cancel
	d.retryNow = d.retryNow || (outcome && !d.firstRelease() && d.attempt == nil && d.failures >= reportedFailures)
}

// describeFailure gives the application's own words, without what Temporal wraps around them, and few
// enough to store.
func describeFailure(err error) string {
	text := err.Error()
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		text = cause.Message()
	}
	return protocol.Reason(text).Text()
}

func (d *inferiorDriver[T]) vote(now time.Time, offer Offer, err error) {
	var checked protocol.Offer
	d.Prepared = err == nil
	if d.Prepared {
		d.Offer = offer
		checked, err = protocol.OfferFrom(offer)
	}
	switch {
	case err == nil:
		d.State.Vote(now, checked)
	case host.HasErrorType(err, host.ResignType):
		d.State.Resign(now)
	default:
		workflow.GetLogger(d.ctx).Info("A BTP Inferior refuses.", "Error", err)
		d.State.Decide(now, btpxml.DecisionCancel, describeFailure(err))
	}
}

// describeHazard is describeFailure with the words of every cause, which whoever resolves the hazard needs.
func describeHazard(err error) string {
	if failed, ok := errors.AsType[*temporal.ActivityError](err); ok {
		err = failed.Unwrap()
	}
	return protocol.Reason(failure.Words(err)).Text()
}
