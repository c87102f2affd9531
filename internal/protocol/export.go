package protocol

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Export returns the node's state. Unless the node is frozen by MoveTo, it is marked as a snapshot. A
// frozen node always gives the same document.
func (n *Node) Export(now time.Time) (btpxml.NodeState, error) {
	if err := n.checkPortable(); err != nil {
		return btpxml.NodeState{}, err
	}
	if n.Move != nil {
		now = n.Move.At
	}
	doc := n.standardDocument(now)
	doc.Snapshot = n.Move == nil
	detail := *n
	detail.Travel = n.travelled().forExport(n.Move)
	detail.Move = nil
	detail.Other = nil
	detail.Revision = 0
	detail.Version = detail.OldestReader()
	return doc, addDetail(&doc, &detail)
}

// Export returns a Participant's state, as Node.Export does.
func (i *Inferior) Export(now time.Time) (btpxml.NodeState, error) {
	if i.Move != nil {
		now = i.Move.At
	}
	doc := btpxml.NodeState{
		Time: now, Role: btpxml.Participant, Type: btpxml.Atom, ID: i.ID, Addresses: i.Addresses,
		Superior: i.asRelationship(now, i.Deadline), Snapshot: i.Move == nil, Other: i.Other,
	}
	detail := *i
	detail.Travel = i.forExport(i.Move)
	detail.Move = nil
	detail.Other = nil
	return doc, addDetail(&doc, &detail)
}

func addDetail[T Node | Inferior](doc *btpxml.NodeState, detail *T) error {
	text, err := json.Marshal(detail)
	if err != nil {
		return fmt.Errorf("describing the node: %w", err)
	}
	doc.Detail = string(text)
	return nil
}

// standardDocument returns the standard part of the node's state.
func (n *Node) standardDocument(now time.Time) btpxml.NodeState {
	doc := btpxml.NodeState{Time: now, Role: n.Role(), Type: n.Type, ID: n.ID, Addresses: n.Addresses, Other: n.Other}
	if n.Up != nil {
		doc.Superior = n.Up.asRelationship(now, n.Deadline)
	}
	for _, r := range n.Inferiors {
		if r.Report == btpxml.Resign {
			continue
		}
		offer := Offer{Qualifiers: r.Offer, Expires: r.Expires, Intent: r.Intent}
		doc.Inferiors = append(doc.Inferiors, btpxml.Relationship{
			State: r.tableState(), ID: r.ID, Addresses: r.Addresses, Qualifiers: slices.Concat(r.EnrolQualifiers, offer.qualifiers(now)),
		})
	}
	return doc
}

func (i *Inferior) asRelationship(now, deadline time.Time) *btpxml.Relationship {
	qs := slices.Concat(i.Qualifiers, i.Offer.qualifiers(now))
	if !deadline.IsZero() && i.State != btpxml.StatePrepared {
		qs = append(qs, btpxml.TransactionTimeLimit(max(deadline.Sub(now), 0)))
	}
	return &btpxml.Relationship{
		State: i.tableState(), ID: i.SuperiorID, Addresses: i.SuperiorAddresses, Type: i.SuperiorType, Qualifiers: qs,
	}
}

// tableState names the relationship's state as the Superior's state table does.
func (r *Relationship) tableState() string {
	confirm := r.Order == btpxml.Confirm
	switch {
	case r.contradicts() && !r.OwedLastMessage:
		return "R2"
	case r.Report == btpxml.Hazard && confirm:
		return "P3"
	case r.Report == btpxml.Hazard:
		return "P4"
	case r.contradicts() && confirm:
		return "K1"
	case r.contradicts():
		return "L1"
	case r.Report == btpxml.Confirmed && confirm:
		return "F2"
	case r.Report == btpxml.Confirmed:
		return "H1"
	case r.Report == btpxml.Cancelled && r.Withdrew:
		return "J1"
	case r.Report == btpxml.Cancelled:
		return "G4"
	case r.Order == btpxml.ConfirmOnePhase:
		return "S1"
	case r.hasOutcomeOrder() && confirm:
		return "F1"
	case r.hasOutcomeOrder() && r.Delivery.Attempts == 0:
		return "G1"
	case r.hasOutcomeOrder():
		return "G2"
	case r.Report == btpxml.Prepared && r.DefaultIsCancel:
		return "E2"
	case r.Report == btpxml.Prepared:
		return "E1"
	case r.awaitsVote():
		return "D1"
	default:
		return "B1"
	}
}

// tableState names the state as the Inferior's state table does.
func (i *Inferior) tableState() string {
	switch {
	case i.confirms() && i.Order == btpxml.DecisionConfirm && i.State == btpxml.StateConfirming:
		return "f1"
	case i.confirms() && i.Order == btpxml.DecisionConfirm:
		return "m1"
	case i.confirms() && i.Contradicted:
		return "l1"
	case i.confirms():
		return "h1"
	case i.cancels() && i.WasPrepared && i.Order != btpxml.DecisionCancel && !i.OnePhase && i.Contradicted:
		return "k1"
	case i.cancels() && i.WasPrepared && i.Order != btpxml.DecisionCancel && !i.OnePhase:
		return "j1"
	case i.cancels() && i.WasPrepared && i.State == btpxml.StateCancelling:
		return "g1"
	case i.cancels():
		return "n1"
	case i.State == btpxml.StateHazard:
		return "q1"
	case i.State == btpxml.StateResigned:
		return "c1"
	case i.OnePhase:
		return "s2"
	case i.State == btpxml.StatePrepared && i.Offer.DefaultIsCancel:
		return "e2"
	case i.State == btpxml.StatePrepared:
		return "e1"
	case i.State == btpxml.StatePreparing:
		return "d1"
	case i.State == btpxml.StateEnrolling:
		return "a1"
	default:
		return "b1"
	}
}
