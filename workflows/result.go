package workflows

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// nodeResult is the result of a node's workflow.
type nodeResult struct {
	btp.Result
	// Replies and Ending are as in payload.Closing.
	Replies map[string]btpxml.Message `json:"replies"`
	Ending  *protocol.Ending          `json:"ending"`
}

// result returns the result of the node's workflow, if this run has seen one.
func (t *Transaction) result(ctx workflow.Context) (result nodeResult) {
	if t.closed != nil && t.closed.IsReady() {
		_ = t.closed.Get(ctx, &result) // a workflow that was terminated has none
	}
	return result
}

// replyFromResult answers a request for a node that this run has seen end cleanly.
func (t *Transaction) replyFromResult(ctx workflow.Context, p pendingRequest) (btpxml.Message, bool) {
	result := t.result(ctx)
	if result.Ending == nil || p.Version < 3 {
		return result.guessReply(p.message, t.handle.Context.Type)
	}
	return result.Ending.Reply(result.Result, p.message)
}

// guessReply is for a result or a request of the second release, which did not say what the node had been asked.
// Workflows replay through it, so it must not change.
func (r nodeResult) guessReply(m btpxml.Message, kind btpxml.TransactionType) (btpxml.Message, bool) {
	decides := m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction
	switch {
	case r.Outcome == btp.Cancelled && decides:
		return r.cancelledReply(), true
	case r.Outcome != btp.Cancelled && r.Outcome != btp.Confirmed:
		return btpxml.Message{}, false
	case protocol.Extends(m):
		return protocol.Fault(m, btpxml.FaultWrongState, "the time limit cannot be set anew: the transaction has ended"), true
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

func (r nodeResult) cancelledReply() btpxml.Message {
	return cancelledReply(r.Reason, r.CancelledBy, r.Inferiors)
}

// cancelledReply returns the reply of a node that has cancelled for a reason, which one Inferior may have given.
func cancelledReply(reason, cancelledBy string, inferiors []btp.InferiorStatus) btpxml.Message {
	m := btpxml.Message{Kind: btpxml.TransactionCancelled, Qualifiers: btpxml.Qualifiers{protocol.Reason(reason)}}
	if at := slices.IndexFunc(inferiors, func(i btp.InferiorStatus) bool { return i.ID == cancelledBy }); at >= 0 {
		i := inferiors[at]
		m.Qualifiers = append(m.Qualifiers, steps.Blame{InferiorID: i.ID, Name: i.Name, Reason: i.Reason, Cause: causeOf(i)}.Qualifiers()...)
	}
	return m
}

// mixedError returns the error for a mixed outcome that a status shows.
func mixedError(inferiors []btp.InferiorStatus) error {
	var items []btpxml.StatusItem
	for _, i := range inferiors {
		qualifiers := btpxml.Qualifiers{btpxml.InferiorName(i.Name)}
		if i.Reason != "" {
			qualifiers = append(qualifiers, protocol.Reason(i.Reason))
		}
		items = append(items, btpxml.StatusItem{ID: i.ID, State: i.Status, Qualifiers: append(qualifiers, causeOf(i).Qualifiers()...)})
	}
	return &btp.MixedError{Inferiors: items}
}

func causeOf(i btp.InferiorStatus) steps.Cause {
	return steps.Cause{Type: i.ErrorType, Details: i.ErrorDetails}
}
