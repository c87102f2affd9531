package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// fromTerminator takes a request from a sender with the right to make it.
func (n *Node) fromTerminator(now time.Time, m btpxml.Message, response *Response) {
	if n.Loss != nil {
		n.answerLostTerminator(now, m, response)
		return
	}
	n.advance(now)
	if n.Move != nil {
		response.Answer(m, n.movedFault(m))
		return
	}
	if fault, refused := n.applyRequest(now, m); refused {
		n.sendFault(now, m, fault, response)
		return
	}
	n.advance(now)
	if m = requestEssentials(m); m.ReplyAddress != nil {
		n.oweReply(now, m, nil)
	} else {
		response.Waiting = append(response.Waiting, m)
	}
}

func (n *Node) sendFault(now time.Time, m, fault btpxml.Message, response *Response) {
	if m.ReplyAddress != nil && n.Move == nil {
		n.oweReply(now, m, &fault)
	} else {
		response.Answer(m, fault)
	}
}

// requestEssentials keeps only what the reply to an accepted request depends on.
func requestEssentials(m btpxml.Message) btpxml.Message {
	kept := btpxml.Message{Kind: m.Kind, TransactionID: m.TransactionID, ReportHazard: m.ReportHazard, ReplyAddress: m.ReplyAddress}
	for _, q := range m.Qualifiers {
		if shapesReply(q) {
			kept.Qualifiers = btpxml.Qualifiers{q}
		}
	}
	if m.Kind == btpxml.PrepareInferiors || m.Kind == btpxml.CancelInferiors {
		for _, item := range m.Inferiors {
			kept.Inferiors = append(kept.Inferiors, btpxml.Item{ID: item.ID})
		}
	}
	return kept
}

// applyRequest carries out a request, or returns its FAULT and changes nothing.
func (n *Node) applyRequest(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	if Extends(m) && n.Follows(ChangesWhileOpen) {
		return n.extend(now, m)
	}
	if fault, bad := n.checkRequest(m); bad {
		return fault, true
	}
	switch m.Kind {
	case btpxml.PrepareInferiors:
		n.prepareInferiors(now, m)
		return btpxml.Message{}, false
	case btpxml.CancelInferiors:
		return n.cancelInferiors(now, m)
	case btpxml.ConfirmTransaction:
		return n.confirmTransaction(now, m)
	case btpxml.CancelTransaction:
		return n.cancelTransaction(now, m)
	default:
		return Fault(m, btpxml.FaultGeneral, "%s is not a Terminator's request", m.Kind.Name()), true
	}
}

func (n *Node) checkRequest(m btpxml.Message) (btpxml.Message, bool) {
	if fault, bad := Unsupported(m, nil); bad {
		return fault, true
	}
	switch {
	case m.Inferiors != nil && len(m.Inferiors) == 0, m.Inferiors == nil && m.Kind == btpxml.CancelInferiors:
		return Fault(m, btpxml.FaultGeneral, "the list of Inferiors is empty"), true
	case m.Inferiors != nil && m.Kind == btpxml.CancelTransaction:
		return Fault(m, btpxml.FaultUnknownParameter, "CANCEL_TRANSACTION takes no list: use CANCEL_INFERIORS"), true
	case m.Kind == btpxml.CancelInferiors && n.Type == btpxml.Atom:
		return Fault(m, btpxml.FaultInvalidDecider, "an atom cannot cancel single Inferiors"), true
	case m.Kind == btpxml.ConfirmTransaction && n.Up != nil:
		return Fault(m, btpxml.FaultInvalidDecider, "this is an inner node: its Superior decides"), true
	case m.Kind == btpxml.ConfirmTransaction && n.Decision == btpxml.DecisionCancel && n.Request != btpxml.ConfirmTransaction:
		// The answer is the same whatever the list names, even Inferiors that came too late to enrol.
		return btpxml.Message{}, false
	}
	shared := qualifierBytes(toPropagate(m.Qualifiers))
	for _, item := range m.Inferiors {
		if n.Find(item.ID) == nil {
			return invalidInferior(item.ID), true
		}
		if fault, bad := n.checkStepsQualifiers(m.Kind, n.Find(item.ID), item.Qualifiers); bad {
			return fault, true
		}
		if at := slices.IndexFunc(item.Qualifiers, wedgesInnerNode); at >= 0 && identifier.IsInferiorID(item.ID) && n.Request == "" && n.Follows(ProtectsInnerNodes) {
			return Fault(btpxml.Message{InferiorID: item.ID}, btpxml.FaultUnsupportedQualifier,
				"the Inferior is an inner node, which would not understand the qualifier %s: set must-be-understood to false", item.Qualifiers[at].Name()), true
		}
		if shared+qualifierBytes(item.Qualifiers) > btpxml.MaxQualifierBytes {
			return Fault(m, btpxml.FaultGeneral, "the qualifiers for one Inferior exceed the limit of %d bytes", btpxml.MaxQualifierBytes), true
		}
	}
	if shared > maxPropagatedBytes {
		return Fault(m, btpxml.FaultGeneral, "the qualifiers to propagate exceed the limit of %d bytes", maxPropagatedBytes), true
	}
	return btpxml.Message{}, false
}

func invalidInferior(id string) btpxml.Message {
	return Fault(btpxml.Message{InferiorID: id}, btpxml.FaultInvalidInferior, "no Inferior %q is enrolled", clip(id))
}

// inferiorsListed returns the Inferiors that a checked request names, or all if it has no list.
func (n *Node) inferiorsListed(m btpxml.Message) []*Relationship {
	if m.Inferiors == nil {
		return n.Inferiors
	}
	named := make([]*Relationship, 0, len(m.Inferiors))
	seen := make(map[string]bool, len(m.Inferiors))
	for _, item := range m.Inferiors {
		if r := n.Find(item.ID); r != nil && !seen[item.ID] {
			named = append(named, r)
			seen[item.ID] = true
		}
	}
	return named
}

func (n *Node) prepareInferiors(now time.Time, m btpxml.Message) {
	if n.Decision != "" {
		return
	}
	minimum, _ := m.Qualifiers.MinimumTimeout()
	n.raiseMinimumTimeout(minimum)
	n.keepPropagated(btpxml.Prepare, m.Qualifiers)
	n.noteSeenGone(now, n.inferiorsListed(m))
	for _, r := range n.askedForOffers(n.inferiorsListed(m)) {
		if n.cancellable() {
			n.askToPrepare(now, r)
		}
	}
}

func (n *Node) cancelInferiors(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	named := slices.DeleteFunc(n.inferiorsListed(m), func(r *Relationship) bool { return !r.remaining() })
	if len(named) > 0 && !n.takesEnrolments() {
		return Fault(m, btpxml.FaultWrongState, "the confirm-set is fixed already"), true
	}
	if fault, refused := n.keepOutcomeQualifiers(m, toPropagate(m.Qualifiers)); refused {
		return fault, true
	}
	n.noteDismissed(now, n.inferiorsListed(m))
	for _, r := range named {
		n.changeRelationship(now, r, func() {
			r.Dropped = true
			r.Member = false
		})
		n.orderOutcome(now, r, btpxml.Cancel)
	}
	return btpxml.Message{}, false
}

// keepOutcomeQualifiers stores the qualifiers of a request's items, for all of them or for none.
func (n *Node) keepOutcomeQualifiers(m btpxml.Message, shared btpxml.Qualifiers) (btpxml.Message, bool) {
	cost := n.Budget.beginChange()
	byInferior := map[*Relationship]btpxml.Qualifiers{}
	for _, item := range m.Inferiors {
		r := n.Find(item.ID)
		qs := slices.Concat(item.Qualifiers, shared)
		if earlier, twice := byInferior[r]; twice && !slices.Equal(earlier, qs) {
			return Fault(m, btpxml.FaultGeneral, "%q is listed twice, with different qualifiers", clip(item.ID)), true
		} else if !twice && r.remaining() {
			byInferior[r] = qs
			cost.qualifiers(1, qs)
		}
	}
	if !n.Budget.accept(cost, MaxStateBytes) {
		return Fault(m, btpxml.FaultGeneral, "the qualifiers exceed the transaction's limit of %d bytes; send fewer", MaxStateBytes), true
	}
	for r, qs := range byInferior {
		r.OutcomeQualifiers = qs
	}
	return btpxml.Message{}, false
}

func (n *Node) confirmTransaction(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	switch {
	case n.Request == btpxml.CancelTransaction:
		return Fault(m, btpxml.FaultWrongState, "CANCEL_TRANSACTION came first"), true
	case n.Request != "" && !n.sameConfirmSet(m):
		return Fault(m, btpxml.FaultWrongState, "an earlier CONFIRM_TRANSACTION chose another confirm-set"), true
	case n.Request != "" || n.Decision != "":
		return btpxml.Message{}, false
	}
	if fault, refused := n.checkFinals(m); refused {
		return fault, true
	}
	if fault, refused := n.refuseIfGone(now, m); refused {
		return fault, true
	}
	if fault, refused := n.keepOutcomeQualifiers(m, nil); refused {
		return fault, true
	}
	n.Request = m.Kind
	n.Revision++
	n.keepPropagated(btpxml.Confirm, m.Qualifiers)
	n.fixConfirmSet(m)
	n.chooseFinal()
	if m.Inferiors == nil && n.cancelIfVoteIsGone(now) {
		return btpxml.Message{}, false
	}
	if !n.cancelIfWorkDiffers(now) {
		n.startVote(now)
	}
	return btpxml.Message{}, false
}

// fixConfirmSet fixes the confirm-set.
func (n *Node) fixConfirmSet(m btpxml.Message) {
	if n.Type == btpxml.Atom || m.Inferiors == nil {
		for _, r := range n.Inferiors {
			r.Member = r.remaining()
		}
		return
	}
	n.Missing = nil // the Terminator has named all that it wants
	for _, r := range n.inferiorsListed(m) {
		r.Member = true
	}
	n.Listed = n.Follows(RemembersListing)
	n.Selective = slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool { return r.inConfirmSet() != r.remaining() })
}

func (n *Node) sameConfirmSet(m btpxml.Message) bool {
	if n.Type == btpxml.Atom || m.Inferiors == nil {
		return !n.Selective
	}
	named := make(map[*Relationship]bool, len(m.Inferiors))
	for _, r := range n.inferiorsListed(m) {
		named[r] = true
	}
	return !slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool {
		return r.Report != btpxml.Resign && r.Member != named[r]
	})
}

func (n *Node) cancelTransaction(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	switch {
	case n.Request == btpxml.ConfirmTransaction:
		return Fault(m, btpxml.FaultWrongState, "CONFIRM_TRANSACTION came first"), true
	case n.Decision == btpxml.DecisionCancel:
	case !n.cancellable():
		return Fault(m, btpxml.FaultWrongState, "this inner node is prepared: its Superior decides"), true
	default:
		n.Request = m.Kind
		n.keepPropagated(btpxml.Cancel, m.Qualifiers)
		n.cancel(now, "the Terminator cancelled")
	}
	return btpxml.Message{}, false
}
