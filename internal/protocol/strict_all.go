package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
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
	if !n.takesEnrolments() {
		return
	}
	for _, r := range asked {
		if r.Withdrew && n.wanted(r) == steps.OnceOffered {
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
	if !n.cancellable() {
		return false
	}
	for _, r := range n.Inferiors {
		switch wanted := n.wanted(r); {
		case wanted == "" || r.Dismissed:
		case r.Withdrew && !r.SeenGone:
			n.cancelBecauseOf(now, r, "all were to confirm, but "+r.Name()+" has withdrawn since its vote"+r.because())
			return true
		case wanted == steps.Always && !r.remaining() && !r.Dropped && r.Report != btpxml.Resign:
			n.cancelBecauseOf(now, r, "all were to confirm, but "+r.Name()+" has refused"+r.because())
			return true
		}
	}
	return false
}

// wanted says when "all" cannot go on without an Inferior, or returns "" if it always can.
func (n *Node) wanted(r *Relationship) steps.Wanted {
	switch {
	case r.Steps != nil && n.description(r).Wanted != "":
		return n.description(r).Wanted
	case n.StrictAll:
		return steps.OnceOffered
	default:
		return ""
	}
}
