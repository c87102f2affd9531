package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// takesEnrolments tells whether the node still takes new Inferiors.
func (n *Node) takesEnrolments() bool {
	return n.Request == "" && n.cancellable() && (n.Up == nil || !n.Up.OnePhase)
}

func (n *Node) enrol(now time.Time, m btpxml.Message) []btpxml.Message {
	if fault, refused := n.addInferior(m); refused {
		return one(fault)
	}
	n.adoptEarlyReport(now, n.Find(m.InferiorID))
	if !m.ResponseRequested {
		return nil
	}
	return one(btpxml.Message{Kind: btpxml.Enrolled, InferiorID: m.InferiorID, Qualifiers: n.standardQualifiers()})
}

func (n *Node) addInferior(m btpxml.Message) (btpxml.Message, bool) {
	known := n.Find(m.InferiorID)
	r := &Relationship{ID: m.InferiorID, Addresses: m.InferiorAddresses, EnrolQualifiers: m.Qualifiers}
	switch {
	case known != nil && shareAddress(known.Addresses, r.Addresses):
	case known != nil:
		return Fault(m, btpxml.FaultDuplicateInferior, "this identifier is enrolled already, from another address"), true
	case r.ID == "" || len(r.Addresses) == 0:
		return Fault(m, btpxml.FaultGeneral, "ENROL needs an inferior-identifier and an inferior-address"), true
	case !n.takesEnrolments():
		return Fault(m, btpxml.FaultWrongState, "the transaction takes no more Inferiors"), true
	case len(n.Inferiors) >= MaxInferiors:
		return Fault(m, btpxml.FaultGeneral, "the transaction has reached its limit of %d Inferiors", MaxInferiors), true
	case !n.Budget.accept(n.Budget.beginChange().relationship(r), MaxEnrolmentBytes):
		return Fault(m, btpxml.FaultGeneral,
			"the transaction has reached its limit of %d bytes for enrolments", MaxEnrolmentBytes), true
	default:
		n.Inferiors = append(n.Inferiors, r)
		n.Revision++
	}
	return btpxml.Message{}, false
}

// followRedirect follows an Inferior that has moved.
func (n *Node) followRedirect(now time.Time, r *Relationship, m btpxml.Message) []btpxml.Message {
	to, moved := redirected(r.Addresses, m)
	if !moved {
		return nil
	}
	if !n.Budget.accept(n.Budget.beginChange().addresses(-1, r.Addresses).addresses(1, to), MaxOfferBytes) {
		return one(Fault(m, btpxml.FaultGeneral, "the new addresses exceed the transaction's limit of %d bytes", MaxOfferBytes))
	}
	r.Addresses = slices.Clone(to)
	r.Delivery.retryAtNewAddress(now)
	n.Revision++
	return nil
}
