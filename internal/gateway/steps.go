package gateway

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Beginning is what BeginSteps begins.
type Beginning struct {
	// Input must have passed its Check.
	Input steps.Input
	// Key is a business key. A repeat with the same Inferiors gives the same transaction.
	Key string
	// Under is the CONTEXT to enrol with, for an inner node.
	Under *btpxml.Message
}

// Begun names a transaction that BeginSteps has begun, or may have.
type Begun struct {
	ID, TransactionID string
	Context           btpxml.Message
	// Status is set if the Input says to confirm, and the transaction finished at once.
	Status *btp.Status
}

// BeginSteps begins a transaction with its Inferiors, and with the request in the Input's Then. It does not
// wait for that request's reply; the caller repeats the request for that, unless there is a Status.
//
// A *strictjson.Error, a *RefusalError and ErrTooLarge say that nothing was begun. After any other error
// the transaction may exist, and Begun names it if it can.
func (g *Gateway) BeginSteps(ctx context.Context, access Access, b Beginning) (Begun, error) {
	policy, err := g.Policy(ctx)
	if err != nil {
		return Begun{}, err
	}
	begin, err := b.message(policy, access)
	if err != nil {
		return Begun{}, err
	}
	transactionID, keyed, err := g.newTransactionID(ctx, begin, policy.Home)
	if err != nil {
		return Begun{}, err
	}
	request := payload.RequestFor(b.Input, enlistKey(b.Input.Inferiors, "begin")).MadeBy(caller.From(ctx).Name)
	// A copy finds what the workflow would refuse, before anything starts.
	now := time.Now().UTC()
	node := protocol.Begin(now, transactionID, begin, policy.Home)
	if err := node.Step(now, protocol.Enlistment(*request.Enlist)).Err(); err != nil {
		return Begun{}, &RefusalError{err.Error()}
	}
	if err := checkWriteSize(request); err != nil {
		return Begun{}, err
	}

	begun := Begun{ID: node.ID, TransactionID: transactionID, Context: node.Context(now)}
	start := payload.Start{
		Begin: &begin, TransactionID: transactionID, Home: &policy.Home, Trace: traceparent(ctx),
		Requests: []payload.Request{request}, WantsStatus: b.Input.Then == steps.Confirm,
	}
	run, err := g.startNew(ctx, node, start, keyed)
	switch {
	case errors.Is(err, errStarted):
		return g.repeatBegin(ctx, begun, b.Input.Type, request)
	case err == nil && start.WantsStatus:
		begun.Status = awaitEarlyResult[payload.FinalStatus](ctx, run).Status
	case err == nil && b.Under != nil:
		return g.awaitEnrolment(ctx, begun, b.Input.Type)
	}
	return begun, err
}

// message returns BEGIN, or BEGIN & CONTEXT, if the caller may ask for all that it does.
func (b Beginning) message(policy payload.Policy, access Access) (btpxml.Message, error) {
	if err := steps.CheckAccess(b.Input.Inferiors, bool(access), policy.Peers.Check); err != nil {
		return btpxml.Message{}, err
	}
	begin := payload.BeginFor(b.Input)
	if b.Key != "" {
		begin.Qualifiers = append(begin.Qualifiers, btpxml.BusinessKey(b.Key))
	}
	if b.Under != nil {
		if b.Input.Then == steps.Confirm {
			return btpxml.Message{}, &RefusalError{"an inner node cannot confirm: its Superior decides"}
		}
		if err := policy.Check(bool(access), b.Under.Addresses()...); err != nil {
			return btpxml.Message{}, &RefusalError{err.Error()}
		}
		begin = btpxml.Group(begin, *b.Under)
	}
	if fault, bad := protocol.CheckBegin(begin); bad {
		return btpxml.Message{}, &RefusalError{fault.FaultText}
	}
	return begin, nil
}

// repeatBegin checks that a business key has begun the same transaction as is asked for now. Otherwise the
// caller would take another transaction's outcome for that of its own Inferiors.
func (g *Gateway) repeatBegin(ctx context.Context, begun Begun, kind btpxml.TransactionType, request payload.Request) (Begun, error) {
	record, err := g.Load(ctx, begun.ID)
	if err != nil {
		return begun, err
	}
	if record.Node.AwaitsSettlement() {
		return Begun{}, &RefusalError{fmt.Sprintf("this key has begun %s: %s", begun.ID, record.Node.Reason)}
	}
	enlist := request.Enlist
	if len(enlist.Inferiors) > 0 && record.Node.Find(protocol.StepsID(begun.ID, enlist.Key, 0)) == nil {
		return Begun{}, &RefusalError{"this key has begun a transaction with other Inferiors"}
	}
	return g.awaitEnrolment(ctx, begun, kind)
}

// awaitEnrolment waits for BEGUN, which an inner node gives only once its Superior knows of it.
func (g *Gateway) awaitEnrolment(ctx context.Context, begun Begun, kind btpxml.TransactionType) (Begun, error) {
	batch := &nodeBatch{node: begun.ID, response: protocol.Response{Waiting: []btpxml.Message{{Kind: btpxml.Begin, Type: kind}}}}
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
// the Terminator. The same list with the same repeatKey is a repeat, and adds nothing.
func (g *Gateway) Enlist(ctx context.Context, access Access, id string, inferiors []steps.Inferior, repeatKey string) ([]string, error) {
	policy, err := g.Policy(ctx)
	if err != nil {
		return nil, err
	}
	if err := steps.CheckAccess(inferiors, bool(access), policy.Peers.Check); err != nil {
		return nil, err
	}
	key := enlistKey(inferiors, "enlist "+repeatKey)
	request := payload.Request{Enlist: &payload.Enlistment{Key: key, Inferiors: inferiors}, Trace: traceparent(ctx)}
	if err := g.applyAction(ctx, id, request); err != nil {
		return nil, err
	}
	ids := make([]string, len(inferiors))
	for at := range ids {
		ids[at] = protocol.StepsID(identifier.Locate(id), key, at)
	}
	return ids, nil
}

func enlistKey(inferiors []steps.Inferior, repeatKey string) string {
	list, _ := json.Marshal(inferiors) // they have passed steps.Check
	return fmt.Sprintf("%x", sha256.Sum256(append(list, repeatKey...)))
}
