package protocol

import (
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// Fault returns the FAULT that answers a message.
func Fault(cause btpxml.Message, kind btpxml.FaultType, format string, args ...any) btpxml.Message {
	return btpxml.Message{
		Kind:       btpxml.Fault,
		SuperiorID: cause.SuperiorID,
		InferiorID: cause.InferiorID,
		FaultType:  kind,
		FaultText:  fmt.Sprintf(format, args...),
	}
}

// Unsupported returns the FAULT for a message with a qualifier that must be understood and is not.
// The standard qualifiers are always understood; understands may be nil.
func Unsupported(m btpxml.Message, understands func(btpxml.Qualifier) bool) (btpxml.Message, bool) {
	for _, q := range m.Qualifiers {
		if q.MustBeUnderstood() && !q.Standard() && (understands == nil || !understands(q)) {
			return Fault(m, btpxml.FaultUnsupportedQualifier,
				"the qualifier {%s}%s must be understood, and is not", q.Namespace(), q.Name()), true
		}
	}
	return btpxml.Message{}, false
}

func status(id string, state btpxml.State) btpxml.Message {
	return btpxml.Message{Kind: btpxml.Status, ResponderID: id, State: state}
}

func superiorState(inferiorID string, state btpxml.State) btpxml.Message {
	return btpxml.Message{Kind: btpxml.SuperiorState, InferiorID: inferiorID, State: state}
}

func inferiorState(superiorID, inferiorID string, state btpxml.State) btpxml.Message {
	return btpxml.Message{Kind: btpxml.InferiorState, SuperiorID: superiorID, InferiorID: inferiorID, State: state}
}

// redirect announces a move. An Inferior that moved gives its superiorID; a Superior gives none.
func redirect(superiorID, inferiorID string, from, to []btpxml.Address) btpxml.Message {
	return btpxml.Message{
		Kind: btpxml.Redirect, SuperiorID: superiorID, InferiorID: inferiorID, OldAddresses: from, NewAddresses: to,
	}
}

// redirected returns the addresses that a REDIRECT or FAULT/redirect gives a peer now at current. A
// REDIRECT away from addresses that the peer has already left is stale.
func redirected(current []btpxml.Address, m btpxml.Message) ([]btpxml.Address, bool) {
	applies := m.FaultType == btpxml.FaultRedirect || slices.ContainsFunc(current, func(a btpxml.Address) bool {
		return slices.ContainsFunc(m.OldAddresses, func(b btpxml.Address) bool { return a.Location == b.Location })
	})
	return m.NewAddresses, applies && len(m.NewAddresses) > 0 && !slices.Equal(current, m.NewAddresses)
}

// concerns tells whether an answer is about an Inferior. Only a FAULT may leave that unsaid.
func concerns(answer btpxml.Message, inferiorID string) bool {
	return answer.InferiorID == inferiorID || (answer.Kind == btpxml.Fault && answer.InferiorID == "")
}

// shareAddress tells whether two sets of alternatives have a place in common.
func shareAddress(these, those []btpxml.Address) bool {
	return slices.ContainsFunc(these, func(a btpxml.Address) bool {
		return slices.ContainsFunc(those, func(b btpxml.Address) bool {
			return a.Binding == b.Binding && a.Location == b.Location && a.Info == b.Info
		})
	})
}

func withoutTimeout(qs btpxml.Qualifiers) btpxml.Qualifiers {
	return slices.DeleteFunc(slices.Clone(qs), func(q btpxml.Qualifier) bool {
		return q.Namespace() == btpxml.QualifierNamespace && q.Name() == "inferior-timeout"
	})
}

// toPropagate returns the application's qualifiers that go on down the tree.
func toPropagate(qs btpxml.Qualifiers) btpxml.Qualifiers {
	return slices.DeleteFunc(qs.Propagated(), btpxml.Qualifier.Standard)
}

func qualifierBytes(qs btpxml.Qualifiers) int {
	total := 0
	for _, q := range qs {
		total += len(q.String())
	}
	return total
}

func clip(text string) string {
	if len(text) <= maxErrorBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxErrorBytes], "") + "…"
}

func one(m btpxml.Message) []btpxml.Message { return []btpxml.Message{m} }

// outcomeOrder returns the message that tells an Inferior its outcome.
func outcomeOrder(confirm bool) btpxml.Kind {
	if confirm {
		return btpxml.Confirm
	}
	return btpxml.Cancel
}

// outcomeReport returns the message with which an Inferior says how it has ended.
func outcomeReport(confirmed bool) btpxml.Kind {
	if confirmed {
		return btpxml.Confirmed
	}
	return btpxml.Cancelled
}
