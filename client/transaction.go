package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Transaction is the Terminator's handle on one transaction. It is safe for concurrent use.
//
// Its requests wait until they have their answer or ctx ends, and are safe to repeat.
type Transaction struct {
	client   *Client
	id       string
	context  btpxml.Message
	received time.Time
	// extendedTo is the time limit that Extend has set, if it has.
	extendedTo atomic.Pointer[time.Time]
	deferred   bool
	// confirmedAtStart says that the answer to Begin held the outcome, and it was btp.Confirmed.
	confirmedAtStart bool
	held             heldReplies
	// flushing holds a token while held replies are being sent by themselves.
	flushing chan struct{}
	calls    callState
}

func (c *Client) transaction(id string, btpContext btpxml.Message) *Transaction {
	return &Transaction{client: c, id: id, context: btpContext, received: time.Now(), flushing: make(chan struct{}, 1)}
}

// ID returns the superior-identifier, which is also the workflow ID. Partners see it.
func (t *Transaction) ID() string { return identifier.Locate(t.id) }

// TransactionID returns the transaction-identifier. Whoever has it can decide, so keep it from partners.
func (t *Transaction) TransactionID() string { return t.id }

// Context returns the CONTEXT that lets a service enrol, with the time that is left of the limit.
func (t *Transaction) Context() btpxml.Message {
	m := t.context
	if limit, ok := m.Qualifiers.TimeLimit(); ok {
		deadline := cmp.Or(t.extendedTo.Load(), new(t.received.Add(limit)))
		m.Qualifiers = restate(m.Qualifiers, btpxml.TransactionTimeLimit(max(time.Until(*deadline), 0)))
	}
	return m
}

// restate replaces the qualifier of the same name.
func restate(qs btpxml.Qualifiers, q btpxml.Qualifier) btpxml.Qualifiers {
	qs = slices.Clone(qs)
	qs[slices.IndexFunc(qs, func(old btpxml.Qualifier) bool { return old.Namespace() == q.Namespace() && old.Name() == q.Name() })] = q
	return qs
}

// Prepare asks Inferiors for their votes, and returns each one's status and offer once all have voted.
func (t *Transaction) Prepare(ctx context.Context, which btp.Selection) ([]btp.InferiorStatus, error) {
	reply, err := t.request(ctx, btpxml.Message{Kind: btpxml.PrepareInferiors}, which)
	if err != nil {
		return nil, err
	}
	return protocol.InferiorsIn(reply), nil
}

// Confirm confirms the selected Inferiors of a cohesion and cancels the others, or confirms all of an
// atom. It returns nil once every Inferior has done as it was told.
//
// If a deferred cohesion held an ENROL that was then refused, All is refused: name the Inferiors. A
// deferred transaction can be confirmed only through the Transaction that Begin returned. Any other can
// repeat a decision that is on record, or cancel.
func (t *Transaction) Confirm(ctx context.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction, ReportHazard: true}, which)
	return err
}

// ConfirmChosen is Confirm, but returns once the selected Inferiors have confirmed, though the others may still be
// cancelling. If one of those then fails to, that shows in Status and to operators, and not here.
func (t *Transaction) ConfirmChosen(ctx context.Context, which btp.Selection) error {
	m := btpxml.Message{Kind: btpxml.ConfirmTransaction, ReportHazard: true, Qualifiers: btpxml.Qualifiers{protocol.WaitForChosen()}}
	_, err := t.request(ctx, m, which)
	return err
}

// Decide is Confirm, but returns as soon as the decision is durable. An Inferior that then fails to
// follow it shows in Status and to operators, and not here.
func (t *Transaction) Decide(ctx context.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.ConfirmTransaction}, which)
	return err
}

// Cancel cancels the transaction, and returns nil once every Inferior has cancelled.
func (t *Transaction) Cancel(ctx context.Context) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.CancelTransaction, ReportHazard: true}, btp.All())
	return err
}

// CancelInferiors drops Inferiors from a cohesion, which goes on. They must be named.
func (t *Transaction) CancelInferiors(ctx context.Context, which btp.Selection) error {
	_, err := t.request(ctx, btpxml.Message{Kind: btpxml.CancelInferiors}, which)
	return err
}

// Status returns the transaction as it stands. Over HTTP it holds only the state, the outcome, the reason
// for a cancel, the need for attention, and each Inferior's status and offer.
func (t *Transaction) Status(ctx context.Context) (btp.Status, error) {
	if err := t.flush(ctx); err != nil {
		return btp.Status{}, err
	}
	return t.client.link.status(ctx, t.id)
}

func (t *Transaction) request(ctx context.Context, m btpxml.Message, which btp.Selection) (btpxml.Message, error) {
	var err error
	if m.Inferiors, err = which.Items(); err != nil {
		return btpxml.Message{}, err
	}
	m.TransactionID = t.id
	if err := writable(m); err != nil {
		return btpxml.Message{}, err
	}
	if m.Kind == btpxml.ConfirmTransaction {
		if err := t.checkMayConfirm(ctx); err != nil {
			return btpxml.Message{}, err
		}
	}
	if m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction {
		t.held.seal()
	}
	confirmsAll := m.Kind == btpxml.ConfirmTransaction && (m.Inferiors == nil || t.context.Type == btpxml.Atom)
	// In a cohesion a failed ENROL cancels nothing, so "all" could leave work out unnoticed.
	allOfCohesion := confirmsAll && t.context.Type != btpxml.Atom
	if allOfCohesion || t.held.size()+protocol.Size(m) > maxHeldBytes {
		if err := t.flush(ctx); err != nil {
			return btpxml.Message{}, err
		}
	}
	if lost := t.held.refusals(); allOfCohesion && len(lost) > 0 {
		return btpxml.Message{}, &btp.RefusedError{Fault: lost[0].FaultType, Text: fmt.Sprintf(
			"Inferior %q could not enrol, so name those to confirm, or cancel: %s", lost[0].InferiorID, lost[0].FaultText)}
	}
	reply, err := ask(ctx, m.Kind, func() ([]btpxml.Message, error) { return t.sendHeld(ctx, m) })
	if lost := t.held.refusals(); err == nil && confirmsAll && len(lost) > 0 {
		return reply, leftOut(lost)
	}
	return reply, t.calls.explain(err)
}

// checkMayConfirm refuses the first decision to confirm a deferred transaction from a handle that did not
// begin it. Only that one holds the one-shot replies, and their work would be left out.
func (t *Transaction) checkMayConfirm(ctx context.Context) error {
	if _, deferred := identifier.Deferred(t.ID()); !deferred || t.deferred {
		return nil
	}
	request := btpxml.Message{Kind: btpxml.RequestStatus, TargetID: t.id}
	replies, err := t.client.send(ctx, func() []btpxml.Message { return []btpxml.Message{request} })
	if err != nil {
		return err
	}
	status := last(replies)
	if err := btp.ReplyError(request.Kind, status); err != nil {
		return err
	}
	notStarted := status.State == btpxml.StateUnknown && identifier.Startable(time.Now(), t.ID())
	switch {
	case status.State == btpxml.StateInaccessible:
		return fmt.Errorf("%w: the transaction is inaccessible", btp.ErrNotKnown)
	case status.State == btpxml.StateActive, notStarted:
		return &btp.RefusedError{Fault: btpxml.FaultWrongState, Text: "only the handle that began a deferred transaction " +
			"holds its services' replies, and no decision is on record: cancel it, and begin another"}
	default:
		return nil
	}
}

// leftOut is for a transaction that another Terminator confirmed while enrolments were held here.
func leftOut(refusals []btpxml.Message) error {
	mixed := &btp.MixedError{}
	for _, fault := range refusals {
		mixed.Inferiors = append(mixed.Inferiors, btpxml.StatusItem{ID: fault.InferiorID, State: btpxml.StateHazard})
	}
	return mixed
}
