package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// fromInferior takes one message from below, and returns what goes on its response.
func (n *Node) fromInferior(now time.Time, m btpxml.Message) []btpxml.Message {
	if r := n.Find(m.InferiorID); r != nil && r.Steps != nil {
		if needsNoAnswer(m) {
			return nil
		}
		return one(Fault(m, btpxml.FaultInvalidInferior, "only the transaction speaks for this Inferior"))
	}
	switch m.Kind {
	case btpxml.Enrol:
		return n.enrol(now, m)
	case btpxml.ContextReply:
		return n.receiveContextReply(now, m)
	default:
	}
	r := n.Find(m.InferiorID)
	switch {
	case r == nil:
		return n.fromUnenrolled(now, m)
	case m.Kind == btpxml.Redirect, m.FaultType == btpxml.FaultRedirect:
		return n.followRedirect(now, r, m)
	case m.Kind == btpxml.Fault:
		n.rejectAnswer(r, m.String(), "")
		return nil
	}
	n.recordReport(now, r, m)
	return n.answerInferior(r, m)
}

// recordReport records what an Inferior says of itself.
func (n *Node) recordReport(now time.Time, r *Relationship, m btpxml.Message) {
	r.Delivery.noteAnswer(m.Kind)
	switch m.Kind {
	case btpxml.Prepared:
		n.recordVote(now, r, m)
	case btpxml.Cancelled:
		n.recordCancelled(now, r, m)
	case btpxml.Confirmed, btpxml.Resign, btpxml.Hazard:
		n.keepReasonOfHazard(r, m)
		n.recordEnding(now, r, m.Kind, m.Level)
	case btpxml.InferiorState:
		if m.State == btpxml.StateUnknown && !r.answered() {
			n.recordEnding(now, r, r.presumedReport(), btpxml.HazardPossible)
		}
	default:
	}
}

// presumedReport returns what it means when the Inferior has no record.
func (r *Relationship) presumedReport() btpxml.Kind {
	switch r.Order {
	case btpxml.Confirm:
		return btpxml.Confirmed
	case btpxml.ConfirmOnePhase:
		return btpxml.Hazard
	default:
		return btpxml.Cancelled
	}
}

func (n *Node) recordVote(now time.Time, r *Relationship, m btpxml.Message) {
	if r.answered() || r.hasOutcomeOrder() {
		return
	}
	n.changeRelationship(now, r, func() {
		fresh := r.Report == ""
		if fresh {
			r.Report, r.WasPrepared, r.DefaultIsCancel = btpxml.Prepared, true, m.DefaultIsCancel
			r.Expires, r.Hold, r.Intent = time.Time{}, 0, ""
		}
		// A repeat can bring the expiry forward, but never put it off.
		hold, intent, limited := m.Qualifiers.InferiorTimeout()
		if limited && (r.Expires.IsZero() || now.Add(hold+time.Second).Before(r.Expires)) {
			r.Expires, r.Hold, r.Intent = now.Add(hold), hold, intent
		}
		if fresh || !slices.Equal(withoutTimeout(r.Offer), withoutTimeout(m.Qualifiers)) {
			n.keepOffer(r, m.Qualifiers)
		}
	})
}

// keepOffer replaces the offer. One that is past the budget leaves none, never an outdated price.
func (n *Node) keepOffer(r *Relationship, offer btpxml.Qualifiers) {
	r.OfferDropped = !n.Budget.accept(n.Budget.beginChange().qualifiers(-1, r.Offer).qualifiers(1, offer), MaxOfferBytes)
	if r.OfferDropped {
		n.Budget.accept(n.Budget.beginChange().qualifiers(-1, r.Offer), MaxOfferBytes)
		offer = nil
	}
	if !slices.Equal(r.Offer, offer) {
		r.Offer = offer
		n.Revision++
	}
}

// recordEnding records how an Inferior says that it ended. Bad news always gets through, and good news never
// erases it.
func (n *Node) recordEnding(now time.Time, r *Relationship, report btpxml.Kind, level btpxml.HazardLevel) {
	if r.CancelPending && report != btpxml.Resign {
		n.changeRelationship(now, r, func() { r.CancelPending = false })
	}
	if r.Report == report || r.contradicts() || (report == btpxml.Resign && (r.answered() || r.CancelPending)) {
		return
	}
	if r.Report == btpxml.Resign && report == btpxml.Cancelled {
		return
	}
	if r.Report == btpxml.Confirmed && !r.hasOutcomeOrder() && report == btpxml.Cancelled {
		report, level = btpxml.Hazard, btpxml.HazardMixed
	}
	delegated, open := r.Order == btpxml.ConfirmOnePhase, !r.hasOutcomeOrder() && r.remaining()
	refuses := open && (report == btpxml.Cancelled || report == btpxml.Hazard)
	n.changeRelationship(now, r, func() {
		switch {
		case delegated:
			// If an operator gave it up, the node has decided to confirm, and a cancel contradicts that.
			r.Order = outcomeOrder(report != btpxml.Cancelled || n.Decision != "")
		case refuses, r.Report == btpxml.Resign && r.Order != btpxml.Confirm:
			r.Order, r.Withdrew, r.OutcomeQualifiers = btpxml.Cancel, r.WasPrepared, nil
		}
		r.Report, r.Level, r.OwedLastMessage = report, "", false
		if report == btpxml.Hazard {
			r.Level = level
		}
	})
	switch {
	case delegated && r.Order == btpxml.Confirm:
		n.decide(now, btpxml.DecisionConfirm, "the only member decided, in one phase")
	case delegated, refuses && (r.Member || n.Type == btpxml.Atom):
		n.cancelBecauseOf(now, r, r.explainRefusal())
	}
}

// explainRefusal says how an Inferior came to stop the transaction from confirming.
func (r *Relationship) explainRefusal() string {
	switch {
	case r.Report == btpxml.Hazard:
		return r.Name() + " reported a hazard" + r.because()
	case r.Withdrew:
		return r.Name() + " withdrew" + r.because()
	default:
		return r.Name() + " refused" + r.because()
	}
}

// answerInferior returns what an Inferior needs to hear after its message, so that it can stop repeating.
func (n *Node) answerInferior(r *Relationship, m btpxml.Message) []btpxml.Message {
	switch {
	case needsNoAnswer(m), m.Kind == btpxml.Resign && !m.ResponseRequested:
		return nil
	case m.Kind == btpxml.Resign:
		return one(n.messageFor(r, btpxml.Resigned))
	case r.contradicts() && m.Kind != btpxml.Prepared && m.Kind != btpxml.InferiorState:
		return one(n.messageFor(r, btpxml.Contradiction))
	case m.Kind == btpxml.Cancelled, r.Report == btpxml.Resign:
		// Unlike CANCEL, this ends the exchange.
		return one(superiorState(r.ID, btpxml.StateUnknown))
	case m.ConfirmReceived:
		return nil
	case r.hasOutcomeOrder(), r.awaitsVote():
		return one(n.messageFor(r, r.Order))
	case m.Kind == btpxml.InferiorState && r.Report == "":
		return one(superiorState(r.ID, btpxml.StateActive))
	case m.Kind == btpxml.InferiorState:
		return one(superiorState(r.ID, btpxml.StatePreparedReceived))
	default:
		return nil
	}
}

// messageFor returns a message for an Inferior, with the qualifiers that go with it.
func (n *Node) messageFor(r *Relationship, kind btpxml.Kind) btpxml.Message {
	m := btpxml.Message{Kind: kind, InferiorID: r.ID}
	switch kind {
	case btpxml.Prepare:
		m.Qualifiers = slices.Concat(n.standardQualifiers(), n.Propagated[btpxml.Prepare])
	case btpxml.Confirm, btpxml.ConfirmOnePhase:
		m.Qualifiers = slices.Concat(r.OutcomeQualifiers, n.Propagated[btpxml.Confirm])
		m.ReportHazard = kind == btpxml.ConfirmOnePhase
	case btpxml.Cancel:
		m.Qualifiers = n.Propagated[btpxml.Cancel]
		if r.Dropped {
			m.Qualifiers = r.OutcomeQualifiers
		}
	default:
	}
	if identifier.IsInferiorID(r.ID) && n.Follows(ProtectsInnerNodes) {
		// Only the first release accepted such a qualifier, and the inner node would refuse it for ever.
		m.Qualifiers = slices.DeleteFunc(slices.Clone(m.Qualifiers), wedgesInnerNode)
	}
	return m
}
