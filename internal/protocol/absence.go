package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// MinRetention is the shortest time for which a store may keep a finished transaction. A deferred
// identifier can start a transaction for up to half an hour, and must not start a second one.
const MinRetention = time.Hour

// Absence is what it means that a store has no record of a node.
type Absence int

// The meanings. Only Forgotten may be answered with "unknown".
const (
	// Forgotten says that the store may rightly have no record, or that the identifier has no mark.
	Forgotten Absence = iota
	// NotStarted says that a deferred transaction has had no message yet.
	NotStarted
	// Lost says that the store issued the identifier, and cannot be shown to have finished with it.
	Lost
	// OtherStore says that the identifier is of our kind, and cannot be shown to be this store's. Another
	// store issued it, or it is forged, or it is the CONTEXT of a node from BeginNamed, which has no mark.
	OtherStore
)

// ExplainAbsence says why the store with this key has no record of a node that messages have come for.
//
// A node is kept for the retention period after it finishes, so it must be known until at least that long
// after it began. The mark holds the end of its time limit, which covers a transaction that stays open for
// longer than retention. Past that a node can still be open, while it waits for one party to hear the
// outcome, so the messages that such a party sends are never taken as late.
func ExplainAbsence(
	now time.Time, key identifier.StoreKey, superiorID string, retention time.Duration, messages ...btpxml.Message,
) Absence {
	marked := identifier.Marked(superiorID)
	deadline := identifier.MarkedDeadline(superiorID)
	_, deferred := identifier.Deferred(superiorID)
	switch {
	case marked && !key.Issued(superiorID), identifier.IsNamed(superiorID):
		return OtherStore
	case identifier.Startable(now, superiorID) && !identifier.Premature(now, superiorID):
		return NotStarted
	case !marked, deferred:
		return Forgotten
	case deadline.IsZero(), now.Before(deadline.Add(retention)), slices.ContainsFunc(messages, showsUnfinished):
		return Lost
	default:
		return Forgotten
	}
}

// showsUnfinished tells whether a message, or a member of a group, comes from a party that its node would
// have waited for. A node does not wait for ever for an Inferior that cancels by default.
func showsUnfinished(group btpxml.Message) bool {
	return slices.ContainsFunc(group.Members(), func(m btpxml.Message) bool {
		return m.Kind == btpxml.Confirm || (m.Kind == btpxml.Prepared && !m.DefaultIsCancel)
	})
}

// Inaccessible answers messages for a node that may exist but cannot be had. Nobody decides on this answer:
// each sender asks again.
func Inaccessible(why string, messages ...btpxml.Message) Response {
	var response Response
	for _, group := range messages {
		for _, m := range group.Members() {
			response.Answer(m, inaccessible(why, m)...)
		}
	}
	return response
}

func inaccessible(why string, m btpxml.Message) []btpxml.Message {
	sender := Sender(m)
	switch {
	case m.Kind == btpxml.RequestStatus:
		return one(status(m.TargetID, btpxml.StateInaccessible))
	case m.Kind == btpxml.Enrol, m.Completion == btpxml.Repudiated, sender != FromInferior && sender != FromSuperior:
		// These have no answer that says "inaccessible", and must not seem to have been taken.
		return one(Fault(m, btpxml.FaultCommunicationFailure, "%s", why))
	case needsNoAnswer(m):
		return nil
	case sender == FromInferior:
		return one(superiorState(m.InferiorID, btpxml.StateInaccessible))
	default:
		return one(inferiorState(m.SuperiorID, m.InferiorID, btpxml.StateInaccessible))
	}
}
