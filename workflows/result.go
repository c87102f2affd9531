package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// nodeResult is the result of a node's workflow.
type nodeResult struct {
	btp.Result
	// Replies is as in payload.Closing.
	Replies map[string]btpxml.Message `json:"replies"`
}

// result returns the result of the node's workflow, if this run has seen one.
func (t *Transaction) result(ctx workflow.Context) (result nodeResult) {
	if t.closed != nil && t.closed.IsReady() {
		_ = t.closed.Get(ctx, &result) // a workflow that was terminated has none
	}
	return result
}

// replyTo answers a Terminator's request for a node that has ended cleanly.
func (r nodeResult) replyTo(m btpxml.Message, kind btpxml.TransactionType) (btpxml.Message, bool) {
	decides := m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction
	switch {
	case r.Outcome == btp.Cancelled && decides:
		return cancelledReply(r.Reason), true
	case r.Outcome != btp.Cancelled && r.Outcome != btp.Confirmed:
		return btpxml.Message{}, false
	case r.Outcome == btp.Cancelled, m.Kind == btpxml.PrepareInferiors:
		return r.statuses(), true
	case m.Kind == btpxml.ConfirmTransaction && kind == btpxml.Cohesion && m.Inferiors == nil:
		return btpxml.Message{Kind: btpxml.TransactionConfirmed}, r.confirmedAll()
	case m.Kind == btpxml.ConfirmTransaction && (kind == btpxml.Atom || r.confirmedJust(m.Inferiors)):
		return btpxml.Message{Kind: btpxml.TransactionConfirmed}, true
	default:
		return protocol.Fault(m, btpxml.FaultWrongState, "an earlier CONFIRM_TRANSACTION stands"), r.Omitted == 0
	}
}

func (r nodeResult) statuses() btpxml.Message {
	m := btpxml.Message{Kind: btpxml.InferiorStatuses}
	for _, inferior := range r.Inferiors {
		item := btpxml.StatusItem{ID: inferior.ID, State: inferior.Status, Qualifiers: btpxml.Qualifiers{btpxml.InferiorName(inferior.Name)}}
		m.Statuses = append(m.Statuses, item)
	}
	return m
}

// confirmedJust tells whether a list is the confirm-set.
func (r nodeResult) confirmedJust(items []btpxml.Item) bool {
	listed := map[string]bool{}
	for _, item := range items {
		listed[item.ID] = true
	}
	for _, inferior := range r.Inferiors {
		if inferior.Status != btpxml.StateResigned && listed[inferior.ID] != (inferior.Status == btpxml.StateConfirmed) {
			return false
		}
		delete(listed, inferior.ID)
	}
	return len(listed) == 0
}

// confirmedAll tells whether no Inferior cancelled. If one did, the result does not say whether it had left
// before the request, or was left out by it.
func (r nodeResult) confirmedAll() bool {
	for _, inferior := range r.Inferiors {
		if inferior.Status == btpxml.StateCancelled {
			return false
		}
	}
	return r.Omitted == 0
}

func cancelledReply(reason string) btpxml.Message {
	return btpxml.Message{Kind: btpxml.TransactionCancelled, Qualifiers: btpxml.Qualifiers{protocol.Reason(reason)}}
}
