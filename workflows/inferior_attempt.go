package workflows

import (
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/protocol"
)

// A Confirm or Cancel that fails is tried again after a pause, which doubles. A workflow that cannot
// continue as new slows down further once its history is long.
const (
	firstStepRetry = time.Second
	maxStepRetry   = time.Hour
	slowStepRetry  = 24 * time.Hour
)

// stepRunner is the part of a driver that runs the application's steps.
type stepRunner[T any] struct {
	steps   Steps[T]
	data    T
	attempt *attempt
	// retryAt is when a step that failed may run again, and retryInterval how long the last pause was.
	retryAt       time.Time
	retryInterval time.Duration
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
	if d.attempt != nil || task == protocol.NoTask || now.Before(d.retryAt) {
		return
	}
	a := &attempt{task: task}
	w := Work[T]{ID: d.State.ID, Data: d.data, Qualifiers: slices.Concat(d.State.TaskQualifiers, d.ContextQualifiers), Prepared: d.Prepared}
	ctx, cancel := workflow.WithCancel(d.ctx)
	a.cancel = cancel
	d.attempt = a
	d.retryAt = time.Time{}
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
		workflow.GetLogger(d.ctx).Error("A BTP Inferior is in hazard.", "Step", string(a.task), "Error", a.err)
		d.State.Hazard(now, btpxml.HazardMixed, a.err.Error())
	case a.task == protocol.TaskPrepare:
		d.vote(now, a.offer, a.err)
	case a.err == nil:
		d.State.Applied(now)
	default:
		d.retryInterval = min(max(2*d.retryInterval, firstStepRetry), maxStepRetry)
		if d.Activities == nil && workflow.GetInfo(d.ctx).GetContinueAsNewSuggested() {
			d.retryInterval = slowStepRetry
		}
		d.retryAt = now.Add(d.retryInterval)
		workflow.GetLogger(d.ctx).Warn("A BTP Inferior's step failed, and will run again.", "Step", string(a.task), "Error", a.err)
	}
}

func (d *inferiorDriver[T]) vote(now time.Time, offer Offer, err error) {
	var checked protocol.Offer
	d.Prepared = err == nil
	if d.Prepared {
		checked, err = offer.toProtocol()
	}
	switch {
	case err == nil:
		d.State.Vote(now, checked)
	case host.HasErrorType(err, host.ResignType):
		d.State.Resign(now)
	default:
		workflow.GetLogger(d.ctx).Info("A BTP Inferior refuses.", "Error", err)
		d.State.Decide(now, btpxml.DecisionCancel, err.Error())
	}
}
