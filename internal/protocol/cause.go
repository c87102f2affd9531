package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// keepCause keeps the type and details of the error that has just given an Inferior its reason, as far as they fit.
func (n *Node) keepCause(s *Steps, cause steps.Cause) {
	for _, kept := range []steps.Cause{cause, {Type: cause.Type}} {
		if kept.Type == "" && kept.Details == nil {
			return
		}
		cost := n.Budget.beginChange()
		cost.text(1, "cause", kept.Type+string(kept.Details))
		if n.Budget.accept(cost, MaxEnrolmentBytes) {
			s.Cause = kept
			return
		}
	}
}

// Cause returns what the error that gave the Reason said beside its text.
func (r *Relationship) Cause() steps.Cause {
	if r.Steps == nil || r.Reason() == "" {
		return steps.Cause{}
	}
	return r.Steps.Cause
}

// cancelBecauseOf is cancel for a reason that one Inferior has given.
func (n *Node) cancelBecauseOf(now time.Time, r *Relationship, reason string) {
	undecided := n.Decision == ""
	n.cancel(now, reason)
	if undecided {
		n.blame(r)
	}
}

// blame records the Inferior that has just made the node cancel, if it has.
func (n *Node) blame(r *Relationship) {
	if n.Decision == btpxml.DecisionCancel && n.Follows(KeepsWhatActivitiesGive) {
		n.CancelledBy = r.ID
	}
}

// blameQualifiers returns the qualifier that tells the Terminator which Inferior made the node cancel, if one did.
func (n *Node) blameQualifiers() btpxml.Qualifiers {
	r := n.Find(n.CancelledBy)
	if r == nil {
		return nil
	}
	return steps.Blame{
		InferiorID: r.ID, Name: r.EnrolQualifiers.InferiorName(), Reason: r.Reason(), Cause: r.Cause(),
	}.Qualifiers()
}
