package workflows

import (
	"encoding/json"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// cleanupTimeout bounds the wait for a cancel that nothing else could interrupt. The node goes on.
const cleanupTimeout = time.Minute

// Transaction is a workflow's handle on one transaction. It can be an argument of another workflow, or
// of this one's next run; whoever has it can decide.
//
// Its requests wait for as long as their answer takes, are safe to repeat, and may wait together. They
// fail with [btp.ErrCancelled], [*btp.MixedError] or [*btp.RefusedError], or with [btp.ErrNotKnown] if
// ctx is cancelled first.
type Transaction struct {
	handle handle
	// closed is the node's workflow, in the run that started it.
	closed workflow.Future
}

// handle is stored in workflow histories, so the field names are fixed.
type handle struct {
	ID         string `json:"transactionId"`
	InferiorID string `json:"inferiorId,omitempty"`
	host.Binding
}

// MarshalJSON lets a Transaction be a payload.
func (t Transaction) MarshalJSON() ([]byte, error) { return json.Marshal(t.handle) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (t *Transaction) UnmarshalJSON(data []byte) error {
	*t = Transaction{}
	return json.Unmarshal(data, &t.handle)
}

// ID returns the superior-identifier, which is also the workflow ID. Partners see it.
func (t *Transaction) ID() string { return protocol.Locate(t.handle.ID) }

// InferiorID returns the identifier by which an inner node's Superior selects it, or else "".
func (t *Transaction) InferiorID() string { return t.handle.InferiorID }

// Context returns the CONTEXT that lets a service enrol, with the time that is left of the limit.
func (t *Transaction) Context(ctx workflow.Context) btpxml.Message {
	return t.handle.At(workflow.Now(ctx))
}

// Bind returns a context that is in the transaction. Enlist enrols with it, and activities and child
// workflows inherit it. An activity's HTTP calls through client.Transport then take part.
func (t *Transaction) Bind(ctx workflow.Context) workflow.Context {
	return host.Bind(ctx, t.handle.Binding)
}

// ContextOf returns the CONTEXT that ctx is bound to, here or by a parent workflow, or else nil.
func ContextOf(ctx workflow.Context) *btpxml.Message {
	if b, ok := host.Bound(ctx); ok {
		return new(b.At(workflow.Now(ctx)))
	}
	return nil
}

// Prepare asks Inferiors for their votes, and returns each one's status and offer once all have voted.
func (t *Transaction) Prepare(ctx workflow.Context, which btp.Selection) ([]btp.InferiorStatus, error) {
	reply, err := t.request(ctx, btpxml.Message{Kind: btpxml.PrepareInferiors}, which)
	if err != nil {
		return nil, err
	}
	return payload.InferiorsIn(reply), nil
}

// Confirm confirms the selected Inferiors of a cohesion and cancels the others, or confirms all of an
// atom. It returns nil once every Inferior has done as it was told.
func (t *Transaction) Confirm(ctx workflow.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction, ReportHazard: true}, which)
	return err
}

// Decide is Confirm, but returns as soon as the decision is durable. An Inferior that then fails to
// follow it shows in Wait and to operators, and not here.
func (t *Transaction) Decide(ctx workflow.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction}, which)
	return err
}

// Cancel cancels the transaction, and returns nil once every Inferior has cancelled. It works with a
// ctx that is already cancelled, and then waits a minute at most.
func (t *Transaction) Cancel(ctx workflow.Context) error {
	if ctx.Err() != nil {
		return t.cleanUp(ctx)
	}
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.CancelTransaction, ReportHazard: true}, btp.All())
	return err
}

func (t *Transaction) cleanUp(ctx workflow.Context) error {
	ctx, cancel := workflow.NewDisconnectedContext(ctx)
	defer cancel()
	workflow.Go(ctx, func(ctx workflow.Context) {
		_ = workflow.Sleep(ctx, cleanupTimeout)
		cancel()
	})
	return t.Cancel(ctx)
}

// CancelInferiors drops Inferiors from a cohesion, which goes on. They must be named.
func (t *Transaction) CancelInferiors(ctx workflow.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.CancelInferiors}, which)
	return err
}

// Wait returns what Confirm would, once someone else has decided: the Superior of an inner node, or the
// sender of a signal. An inner node that had no work has resigned, which counts as cancelled.
// Outside the run that began the transaction, it may learn of the outcome up to a minute late.
func (t *Transaction) Wait(ctx workflow.Context) error {
	for pause := firstPollInterval; ; pause = min(pollGrowth*pause, maxPollInterval) {
		if t.closed != nil && !t.closed.IsReady() {
			if err := workflow.Await(ctx, t.closed.IsReady); err != nil {
				return notKnown(err)
			}
		}
		if known, err := t.outcome(ctx); known {
			return err
		}
		if err := workflow.Sleep(ctx, pause); err != nil {
			return notKnown(err)
		}
	}
}

func (t *Transaction) outcome(ctx workflow.Context) (known bool, err error) {
	switch t.result(ctx).Outcome {
	case btp.Confirmed:
		return true, nil
	case btp.Cancelled:
		return true, btp.ErrCancelled
	default:
	}
	status, err := t.observe(ctx, btpxml.RequestStatus)
	switch payload.OutcomeIn(status.State) {
	case btp.Confirmed:
		return true, nil
	case btp.Cancelled:
		return true, btp.ErrCancelled
	case btp.Mixed:
		statuses, _ := t.observe(ctx, btpxml.RequestInferiorStatuses)
		return true, &btp.MixedError{Inferiors: statuses.Statuses}
	default:
		return err != nil, err
	}
}
