package workflows

import (
	"encoding/json"
	"errors"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/durable"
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
	// Name is only for summaries.
	Name string `json:"name,omitempty"`
	host.Binding
}

// MarshalJSON lets a Transaction be a payload.
func (t Transaction) MarshalJSON() ([]byte, error) { return json.Marshal(t.handle) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (t *Transaction) UnmarshalJSON(data []byte) error {
	*t = Transaction{}
	return json.Unmarshal(data, &t.handle)
}

// ID returns the workflow ID. Unless BeginOptions chose that, it is also the superior-identifier. Partners see it.
func (t *Transaction) ID() string { return identifier.Locate(t.handle.ID) }

// InferiorID returns the identifier by which an inner node's Superior selects it, or else "".
func (t *Transaction) InferiorID() string { return t.handle.InferiorID }

// Context returns the CONTEXT that lets a service enrol, with the time that is left of the limit.
func (t *Transaction) Context(ctx workflow.Context) btpxml.Message {
	noteAdding(ctx, t.ID())
	return t.handle.At(workflow.Now(ctx))
}

// Bind returns a context that is in the transaction. Enlist enrols with it, and activities and child
// workflows inherit it. An activity's HTTP calls through client.StrictTransport then take part.
func (t *Transaction) Bind(ctx workflow.Context) workflow.Context {
	return host.Bind(ctx, t.handle.Binding)
}

// ContextOf returns the CONTEXT that ctx is bound to, here or by a parent workflow, or else nil.
func ContextOf(ctx workflow.Context) *btpxml.Message {
	if b, ok := host.Bound(ctx); ok {
		noteAdding(ctx, b.Context.SuperiorID)
		return new(b.At(workflow.Now(ctx)))
	}
	return nil
}

// Prepare asks Inferiors for their votes, and returns each one's status and offer once all have voted.
//
//workflowcheck:ignore
func (t *Transaction) Prepare(ctx workflow.Context, which btp.Selection) ([]btp.InferiorStatus, error) {
	return t.prepare(ctx, which, 0)
}

// PrepareWithin is Prepare, but waits no longer than timeout for the votes. An Inferior that has not voted
// by then is still preparing, so a cohesion can choose among the others.
//
//workflowcheck:ignore
func (t *Transaction) PrepareWithin(ctx workflow.Context, which btp.Selection, timeout time.Duration) ([]btp.InferiorStatus, error) {
	return t.prepare(ctx, which, min(max(timeout, time.Millisecond), steps.MaxDuration))
}

func (t *Transaction) prepare(ctx workflow.Context, which btp.Selection, within time.Duration) ([]btp.InferiorStatus, error) {
	p := pendingRequest{message: btpxml.Message{Kind: btpxml.PrepareInferiors}, within: within, deadline: workflow.Now(ctx).Add(within)}
	reply, err := t.request(ctx, p, which)
	if err != nil {
		return nil, err
	}
	inferiors := protocol.InferiorsIn(reply)
	t.heard(ctx).takeInferiors(inferiors)
	return inferiors, nil
}

// Status returns the transaction as it stands. It costs an activity.
//
//workflowcheck:ignore
func (t *Transaction) Status(ctx workflow.Context) (btp.Status, error) {
	status, err := findStatus(ctx, t.ID())
	switch {
	case err != nil:
		return btp.Status{}, err
	case status == nil:
		return btp.Status{}, notKnown(errors.New("Temporal does not have the transaction's workflow")) //nolint:staticcheck // a name
	default:
		t.heard(ctx).takeStatus(*status)
		return *status, nil
	}
}

// command makes a request whose reply says only whether it was done.
func (t *Transaction) command(ctx workflow.Context, m btpxml.Message, which btp.Selection) error {
	p := pendingRequest{message: m}
	request := func() error {
		reply, err := t.request(ctx, p, which)
		t.heard(ctx).takeInferiors(protocol.InferiorsIn(reply))
		return err
	}
	if p.decides() {
		return t.heard(ctx).awaitDecision(m.Kind, request)
	}
	return request()
}

// Confirm confirms the selected Inferiors of a cohesion and cancels the others, or confirms all of an
// atom. It returns nil once every Inferior has done as it was told.
//
//workflowcheck:ignore
func (t *Transaction) Confirm(ctx workflow.Context, which btp.Selection) error {
	return t.command(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction, ReportHazard: true}, which)
}

// Decide is Confirm, but returns as soon as the decision is durable. An Inferior that then fails to
// follow it shows in Wait and to operators, and not here.
//
//workflowcheck:ignore
func (t *Transaction) Decide(ctx workflow.Context, which btp.Selection) error {
	return t.command(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction}, which)
}

// Cancel cancels the transaction, and returns nil once every Inferior has cancelled. It works with a
// ctx that is already cancelled, and then waits a minute at most.
//
//workflowcheck:ignore
func (t *Transaction) Cancel(ctx workflow.Context) error {
	if ctx.Err() != nil {
		return t.cleanUp(ctx)
	}
	return t.command(ctx, btpxml.Message{Kind: btpxml.CancelTransaction, ReportHazard: true}, btp.All())
}

func (t *Transaction) cleanUp(ctx workflow.Context) error {
	ctx, cancel := workflow.NewDisconnectedContext(ctx)
	defer cancel()
	workflow.Go(ctx, func(ctx workflow.Context) {
		_ = durable.Sleep(ctx, "Stop waiting for "+t.label()+" to cancel", cleanupTimeout)
		cancel()
	})
	return t.Cancel(ctx)
}

// CancelInferiors drops Inferiors from a cohesion, which goes on. They must be named.
//
//workflowcheck:ignore
func (t *Transaction) CancelInferiors(ctx workflow.Context, which btp.Selection) error {
	return t.command(ctx, btpxml.Message{Kind: btpxml.CancelInferiors}, which)
}

// Wait returns what Confirm would, once someone else has decided: the Superior of an inner node, or the
// sender of a signal. An inner node that had no work has resigned, which counts as cancelled.
// Outside the run that began the transaction, it may learn of the outcome up to a minute late.
//
//workflowcheck:ignore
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
		if err := durable.Sleep(ctx, "Wait for the outcome of "+t.label(), pause); err != nil {
			return notKnown(err)
		}
	}
}

// cleanOutcome returns what Confirm would, if the node's result says that it confirmed or cancelled.
func (t *Transaction) cleanOutcome(ctx workflow.Context) (known bool, err error) {
	switch result := t.result(ctx); result.Outcome {
	case btp.Confirmed:
		return true, nil
	case btp.Cancelled:
		return true, btp.ReplyError(btpxml.ConfirmTransaction, result.cancelledReply())
	default:
		return false, nil
	}
}

func (t *Transaction) outcome(ctx workflow.Context) (known bool, err error) {
	if known, err := t.cleanOutcome(ctx); known {
		return true, err
	}
	status, err := t.observe(ctx, btpxml.RequestStatus)
	switch protocol.OutcomeIn(status.State) {
	case btp.Confirmed:
		return true, nil
	case btp.Cancelled:
		return true, btp.ReplyError(btpxml.ConfirmTransaction, btpxml.Message{Kind: btpxml.TransactionCancelled, Qualifiers: status.Qualifiers})
	case btp.Mixed:
		statuses, _ := t.observe(ctx, btpxml.RequestInferiorStatuses)
		return true, &btp.MixedError{Inferiors: statuses.Statuses}
	default:
		return err != nil, err
	}
}
