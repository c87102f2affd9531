package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// explainAbsence says why Temporal has just found no workflow for a node.
//
// It reads the store afresh, since the answer is only as good as the proof that this is still the store
// which the key came from. A database that was swapped under a running process, or a standby cluster, finds
// no workflow either.
func (g *Gateway) explainAbsence(ctx context.Context, id string, messages ...btpxml.Message) (protocol.Absence, error) {
	isWorker := g.options.Policy != nil
	current, err := g.readStore(ctx, isWorker)
	if err != nil {
		return 0, err
	}
	retention := cmp.Or(current.namespace.retention, assumedRetention)
	absence := protocol.ExplainAbsence(time.Now(), current.key, id, retention, messages...)
	if current.namespace.standby && absence != protocol.OtherStore {
		return 0, errStandby
	}
	return absence, nil
}

// Observe is Load for a caller that will rely on the answer. A node with no workflow gets a stand-in, which
// is not stored, unless it may rightly have been forgotten. Only then is the error ErrNotFound.
func (g *Gateway) Observe(ctx context.Context, id string) (Record, error) {
	if payload.IsAlarmID(id) {
		return g.observeAlarm(ctx, id)
	}
	record, err := g.Load(ctx, id)
	if !errors.Is(err, ErrNotFound) {
		return record, err
	}
	id = identifier.Locate(id)
	absence, err := g.explainAbsence(ctx, id)
	switch {
	case err != nil:
		return Record{}, err
	case absence == protocol.Forgotten:
		return Record{}, ErrNotFound
	case absence == protocol.NotStarted:
		return Record{Node: protocol.BeginDeferred(time.Now().UTC(), id, protocol.Home{})}, nil
	default:
		return Record{Node: protocol.LostNode(time.Now().UTC(), id, absence)}, nil
	}
}

// writeMissing answers requests for a node that has no workflow. If it starts one, or finds that one may
// start, it gives errRaced and the caller writes again. seen says that the node had a workflow just before.
func (g *Gateway) writeMissing(ctx context.Context, id string, seen bool, requests []payload.Request) ([]payload.Response, error) {
	var messages []btpxml.Message
	for _, request := range requests {
		messages = append(messages, request.Messages...)
	}
	absence, err := g.explainAbsence(ctx, id, messages...)
	settles := slices.ContainsFunc(requests, func(r payload.Request) bool { return r.Settle != nil })
	switch {
	case err != nil:
		return nil, err
	case absence == protocol.NotStarted && !seen && len(messages) > 0:
		return nil, errRaced // the key was out of date
	case absence == protocol.Forgotten, absence == protocol.NotStarted && !seen:
		return nil, ErrNotFound
	case absence == protocol.OtherStore && !settles:
		return g.answerForOtherStore(ctx, id, requests), nil
	}
	// A node must not start on a task queue that has no worker, and fetching the policy proves one.
	if _, err := g.Policy(ctx); err != nil {
		return nil, err
	}
	node := protocol.LostNode(time.Now().UTC(), id, absence)
	if _, err := g.start(ctx, node, payload.Start{Node: node}); err != nil && !errors.Is(err, errStarted) {
		return nil, err
	}
	return nil, errRaced
}

// answerForOtherStore stores nothing but the alarm, since anyone can make up such an identifier.
func (g *Gateway) answerForOtherStore(ctx context.Context, id string, requests []payload.Request) []payload.Response {
	responses := make([]payload.Response, len(requests))
	for at, request := range requests {
		if hasMessages(request) {
			responses[at].Response = protocol.Inaccessible(protocol.OtherStoreReason, request.Messages...)
			g.raiseAlarm(ctx, id)
		} else {
			responses[at].Refusal = protocol.OtherStoreReason
		}
	}
	return responses
}

// answerForMissingContexts completes the answers to Inferiors of a transaction whose workflow ID was chosen by
// its starter. That workflow may be gone, or its ID used again, and so far they have only been told
// "inaccessible". Their messages now go to the identifier in their CONTEXT: that raises the alarm or, once an
// operator has stated the outcome, reaches a stand-in.
func (g *Gateway) answerForMissingContexts(ctx context.Context, batch *nodeBatch) error {
	questions := map[string]btpxml.Message{}
	for _, group := range batch.messages {
		for _, m := range group.Members() {
			if protocol.Sender(m) == protocol.FromInferior && m.Kind != btpxml.Enrol && m.SuperiorID != batch.node {
				questions[m.InferiorID] = m
			}
		}
	}
	for at, reply := range batch.response.Replies {
		m, named := questions[reply.InferiorID]
		if !named || reply.Kind != btpxml.SuperiorState || reply.State != btpxml.StateInaccessible {
			continue
		}
		response, err := g.Submit(ctx, m.SuperiorID, payload.Request{Messages: []btpxml.Message{m}})
		if err != nil {
			return err
		}
		if len(response.Replies) > 0 {
			batch.response.Replies[at] = response.Replies[0]
		}
	}
	return nil
}

// Settle states how a lost transaction ended or, given an inferiorID, how one of its Inferiors is to end.
// Whoever asks is told so from then on. It also takes another store's identifier, for a store that is gone.
func (g *Gateway) Settle(ctx context.Context, id, inferiorID string, outcome btp.Outcome, note string) error {
	decisions := map[btp.Outcome]btpxml.Decision{btp.Confirmed: btpxml.DecisionConfirm, btp.Cancelled: btpxml.DecisionCancel}
	switch {
	case decisions[outcome] == "":
		return &RefusalError{fmt.Sprintf("the outcome must be %s or %s, and is %.40q", btp.Confirmed, btp.Cancelled, outcome)}
	case strings.TrimSpace(note) == "":
		return &RefusalError{"a note is needed, saying how the outcome is known"}
	case len(note) > protocol.MaxNoteBytes:
		return &RefusalError{fmt.Sprintf("the note exceeds the limit of %d bytes", protocol.MaxNoteBytes)}
	case len(inferiorID) > btpxml.MaxIdentifierBytes:
		return &RefusalError{fmt.Sprintf("the Inferior's identifier exceeds the limit of %d bytes", btpxml.MaxIdentifierBytes)}
	}
	return g.applyAction(ctx, id, payload.Request{Settle: &payload.Settlement{InferiorID: inferiorID, Outcome: decisions[outcome], Note: note}})
}
