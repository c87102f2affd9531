package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const strictAllName = "strict-all"

// StrictAll returns the qualifier of BEGIN with which a cohesion never confirms less than its Terminator was shown.
// "All" then includes an Inferior that voted and has gone since, and so cancels, unless the Terminator has cancelled
// that Inferior by name, or has asked for the votes again.
func StrictAll() btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, strictAllName, "true").Required()
}

func isStrictAll(q btpxml.Qualifier) bool {
	return isOwnQualifier(q, strictAllName) && q.MustBeUnderstood()
}

// noteSeenGone records which of the Inferiors that a PREPARE_INFERIORS asks about will be shown to have gone.
func (n *Node) noteSeenGone(now time.Time, asked []*Relationship) {
	if !n.StrictAll || !n.takesEnrolments() {
		return
	}
	for _, r := range asked {
		if r.Withdrew {
			n.changeRelationship(now, r, func() { r.SeenGone = true })
		}
	}
}

// noteDismissed records which of the Inferiors that a CANCEL_INFERIORS names had gone already.
func (n *Node) noteDismissed(now time.Time, named []*Relationship) {
	if !n.Follows(ChangesWhileOpen) || !n.takesEnrolments() {
		return
	}
	for _, r := range named {
		if !r.remaining() && !r.Dropped {
			n.changeRelationship(now, r, func() { r.Dismissed = true })
		}
	}
}

// cancelIfVoteIsGone is for a node whose confirm-set is "all". It cancels the node, and says so, if that is less
// than the Terminator takes it for.
func (n *Node) cancelIfVoteIsGone(now time.Time) bool {
	if !n.StrictAll || !n.cancellable() {
		return false
	}
	for _, r := range n.Inferiors {
		if r.Withdrew && !r.SeenGone && !r.Dismissed {
			n.cancel(now, "all were to confirm, but "+r.Name()+" has withdrawn since its vote"+r.because())
			return true
		}
	}
	return false
}
