package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/handoff"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// Begun names a transaction that BeginSteps has begun, or may have.
type Begun struct {
	ID, TransactionID string
	Context           btpxml.Message
	// Added holds the identifiers of the request's Inferiors, in its order.
	Added []string
	// Status is set if the request says to confirm, and the transaction finished at once.
	Status *btp.Status
}

// BeginSteps begins a transaction with its Inferiors, and with the request in its Then. It does not
// wait for that request's reply; the caller repeats the request for that, unless there is a Status.
//
// A *strictjson.Error, a *RefusalError and ErrTooLarge say that nothing was begun. After any other error
// the transaction may exist, and Begun names it if it can.
func (g *Gateway) BeginSteps(ctx context.Context, access Access, request begin.Request) (Begun, error) {
	b, err := g.admitSteps(ctx, access, request)
	if refusal, refused := errors.AsType[*btp.RefusedError](err); refused {
		return Begun{}, &RefusalError{refusal.Text}
	}
	if _, wrong := errors.AsType[*strictjson.Error](err); wrong && request.Key != "" {
		return g.repeatDespite(ctx, access, request, err)
	}
	if err != nil {
		return Begun{}, err
	}
	begun := Begun{ID: b.node.ID, TransactionID: b.node.TransactionID, Context: b.node.Context(b.node.Began)}
	for _, added := range b.node.Inferiors {
		begun.Added = append(begun.Added, added.ID)
	}
	b.start.WantsStatus = request.Then == steps.Confirm
	if b.start.WantsStatus {
		b.start.Handoff = rand.Text()
	}
	answer, stop := handoff.Expect(b.start.Handoff)
	defer stop()
	run, err := g.startNew(ctx, b.node, b.start, b.keyed)
	switch {
	case errors.Is(err, errStarted):
		return g.repeatBegin(ctx, begun, request)
	case err == nil && b.start.WantsStatus:
		begun.Status = g.awaitQuickFinish(ctx, run, answer).Status
	case err == nil && request.Under != nil:
		return g.awaitEnrolment(ctx, begun, b.node, request.Type)
	}
	return begun, err
}

// admitSteps also tries the Inferiors on the copy of the node, which finds what the workflow would refuse.
func (g *Gateway) admitSteps(ctx context.Context, access Access, request begin.Request) (beginning, error) {
	checked, err := request.Check()
	if err != nil {
		return beginning{}, err
	}
	b, err := g.admit(ctx, access, checked)
	if err != nil || len(b.start.Requests) == 0 {
		return b, err
	}
	first := b.start.Requests[0].MadeBy(caller.Author(ctx))
	b.start.Requests[0] = first
	if refusal := b.node.Step(b.node.Began, payload.Request{Enlist: first.Enlist}.Inputs()...).Refusal; refusal != "" {
		return beginning{}, &RefusalError{refusal}
	}
	return b, checkWriteSize(first)
}

// repeatDespite returns a refusal, unless the request repeats one that was admitted under an earlier catalogue or
// policy. That transaction goes on, so its caller must not be told that nothing was begun.
func (g *Gateway) repeatDespite(ctx context.Context, access Access, request begin.Request, refusal error) (Begun, error) {
	bare := request
	bare.Inferiors = nil
	b, err := g.admitSteps(ctx, access, bare)
	if err != nil {
		return Begun{}, refusal
	}
	begun := Begun{ID: b.node.ID, TransactionID: b.node.TransactionID, Context: b.node.Context(b.node.Began)}
	begun, err = g.repeatBegin(ctx, begun, request)
	if _, differs := errors.AsType[*RefusalError](err); differs || errors.Is(err, ErrNotFound) {
		return Begun{}, refusal
	}
	return begun, err
}

// repeatBegin checks that a business key has begun the same transaction as is asked for now. Otherwise the
// caller would take another transaction's outcome for that of its own Inferiors.
func (g *Gateway) repeatBegin(ctx context.Context, begun Begun, request begin.Request) (Begun, error) {
	record, err := g.Load(ctx, begun.ID)
	if err != nil {
		return begun, err
	}
	if record.Node.AwaitsSettlement() {
		return Begun{}, &RefusalError{fmt.Sprintf("this key has begun %s: %s", begun.ID, record.Node.Reason)}
	}
	if len(request.Inferiors) > 0 {
		if begun.Added = listAtBegin(request.Inferiors).findIn(record.Node); begun.Added == nil {
			return Begun{}, &RefusalError{"this key has begun a transaction with other Inferiors"}
		}
	}
	return g.awaitEnrolment(ctx, begun, record.Node, request.Type)
}

// awaitEnrolment waits for BEGUN, which an inner node gives only once its Superior knows of it. It asks
// Temporal only if a copy of the node has no answer.
func (g *Gateway) awaitEnrolment(
	ctx context.Context, begun Begun, copied *protocol.Node, kind btpxml.TransactionType,
) (Begun, error) {
	request := btpxml.Message{Kind: btpxml.Begin, Type: kind}
	batch := &nodeBatch{node: begun.ID, response: copied.Poll(time.Now().UTC(), request)}
	if err := g.awaitReplies(ctx, time.Now().Add(ReplyTimeout), batch, nil); err != nil {
		return begun, err
	}
	reply := batch.response.Replies[0]
	if reply.Kind == btpxml.Fault && reply.FaultType != btpxml.FaultCommunicationFailure {
		return Begun{}, &RefusalError{reply.FaultText}
	}
	context, enrolled := reply.Find(btpxml.Context)
	if !enrolled {
		return begun, fmt.Errorf("%w: the transaction has not enrolled with its Superior yet", btp.ErrNotKnown)
	}
	begun.Context = context
	return begun, nil
}

// Enlist adds Inferiors, which must have passed steps.Check, and returns their identifiers. The caller must be
// the Terminator. A list with the same meaning and repeatKey is a repeat, and adds nothing.
func (g *Gateway) Enlist(ctx context.Context, access Access, id string, inferiors []steps.Inferior, repeatKey string) ([]string, error) {
	policy, err := g.Policy(ctx)
	if err != nil {
		return nil, err
	}
	if ids, err := g.Enlisted(ctx, id, inferiors, repeatKey); ids != nil || err != nil {
		return ids, err
	}
	list := listAddedLater(inferiors, repeatKey)
	key := list.keyByMeaning()
	if inferiors, err = begin.Inferiors(policy, bool(access), inferiors); err != nil {
		return nil, err
	}
	request := payload.Request{Enlist: &payload.Enlistment{Key: key, Inferiors: inferiors}, Trace: propagation.SaveTrace(ctx)}
	if err := g.applyAction(ctx, id, request); err != nil {
		return nil, err
	}
	return list.identifiers(identifier.Locate(id), key), nil
}
