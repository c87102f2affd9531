package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// superiorTable gives the meaning of each state in the Superior's state table. R1 and R2 do not say
// which outcome was contradicted.
var superiorTable = map[string]RelationshipState{
	"A1": {},
	"B1": {},
	"C1": {Report: btpxml.Resign, OwedLastMessage: true},
	"D1": {Order: btpxml.Prepare, Asked: true},
	"E1": {Report: btpxml.Prepared, WasPrepared: true},
	"E2": {Report: btpxml.Prepared, WasPrepared: true, DefaultIsCancel: true},
	"F1": {Order: btpxml.Confirm, Report: btpxml.Prepared, WasPrepared: true, Member: true},
	"F2": {Order: btpxml.Confirm, Report: btpxml.Confirmed, WasPrepared: true, Member: true},
	"G1": {Order: btpxml.Cancel},
	"G2": {Order: btpxml.Cancel},
	"G4": {Order: btpxml.Cancel, Report: btpxml.Cancelled},
	"H1": {Report: btpxml.Confirmed, WasPrepared: true},
	"J1": {Order: btpxml.Cancel, Report: btpxml.Cancelled, WasPrepared: true, Withdrew: true},
	"K1": {Order: btpxml.Confirm, Report: btpxml.Cancelled, WasPrepared: true, Member: true, OwedLastMessage: true},
	"L1": {Order: btpxml.Cancel, Report: btpxml.Confirmed, WasPrepared: true, OwedLastMessage: true},
	"P1": {Order: btpxml.Cancel, Report: btpxml.Hazard, OwedLastMessage: true},
	"P3": {Order: btpxml.Confirm, Report: btpxml.Hazard, Member: true, OwedLastMessage: true},
	"P4": {Order: btpxml.Cancel, Report: btpxml.Hazard, OwedLastMessage: true},
	"R1": {Report: btpxml.Hazard, OwedLastMessage: true},
	"R2": {Report: btpxml.Hazard},
	"S1": {Order: btpxml.ConfirmOnePhase, Member: true},
}

// inferiorTable gives the meaning of each state in the Inferior's state table.
var inferiorTable = map[string]Progress{
	"a1": {State: btpxml.StateEnrolling},
	"b1": {State: btpxml.StateActive},
	"c1": {State: btpxml.StateResigned},
	"d1": {State: btpxml.StatePreparing},
	"e1": {State: btpxml.StatePrepared, WasPrepared: true},
	"e2": {State: btpxml.StatePrepared, WasPrepared: true},
	"f1": {State: btpxml.StateConfirming, WasPrepared: true, Order: btpxml.DecisionConfirm},
	"m1": {State: btpxml.StateConfirmed, WasPrepared: true, Order: btpxml.DecisionConfirm},
	"g1": {State: btpxml.StateCancelling, WasPrepared: true, Order: btpxml.DecisionCancel},
	"n1": {State: btpxml.StateCancelling},
	"h1": {State: btpxml.StateConfirmed, WasPrepared: true},
	"j1": {State: btpxml.StateCancelled, WasPrepared: true},
	"k1": {State: btpxml.StateCancelled, WasPrepared: true, Order: btpxml.DecisionConfirm, Contradicted: true},
	"l1": {State: btpxml.StateConfirmed, WasPrepared: true, Order: btpxml.DecisionCancel, Contradicted: true},
	"p1": {State: btpxml.StateHazard, Level: btpxml.HazardMixed},
	"q1": {State: btpxml.StateHazard, Level: btpxml.HazardMixed},
	"s2": {State: btpxml.StatePreparing, OnePhase: true},
}

const importedReason = "the imported state said so"

// writtenAt returns the time that a document's durations count from.
func writtenAt(now time.Time, doc btpxml.NodeState) time.Time {
	return earliest(now, doc.Time).UTC()
}

func foreignInferior(now time.Time, doc btpxml.NodeState) (*Inferior, error) {
	above := doc.Superior
	progress, known := inferiorTable[above.State]
	if !known {
		return nil, fmt.Errorf("the I_state %q is not in the Inferior's state table", above.State)
	}
	context := btpxml.Message{SuperiorID: above.ID, Type: above.Type, SuperiorAddresses: above.Addresses, Qualifiers: above.Qualifiers}
	i := NewInferior(writtenAt(now, doc), doc.ID, doc.Addresses, context, enrolQualifiers(above.Qualifiers))
	progress.Minimum = i.Minimum
	progress.Reason = importedReason
	i.Progress = progress
	i.Offer = Offer{Qualifiers: enrolQualifiers(above.Qualifiers), Intent: btpxml.DecisionCancel, DefaultIsCancel: above.State == "e2"}
	if hold, intent, ok := above.Qualifiers.InferiorTimeout(); ok {
		i.Offer.Expires = writtenAt(now, doc).Add(hold)
		i.Offer.Intent = intent
	}
	return i, nil
}

// foreignNode builds a node from the standard part of a document alone.
func foreignNode(now time.Time, doc btpxml.NodeState, secret string, home Home) (*Node, error) {
	n := newNode(now, doc.ID, doc.Type, Home{})
	n.TransactionID = identifier.BoundTransactionID(secret, doc.ID)
	n.Deadline = now.Add(home.timeLimit())
	if identifier.Locate(n.ID) != n.ID || len(n.TransactionID) > btpxml.MaxIdentifierBytes {
		return nil, errors.New("the own-identifier is too long, or is not a superior-identifier")
	}
	for _, stated := range doc.Inferiors {
		standing, known := superiorTable[stated.State]
		if !known {
			return nil, fmt.Errorf("the S_state %q of %q is not in the Superior's state table", stated.State, clip(stated.ID))
		}
		r := &Relationship{ID: stated.ID, Addresses: stated.Addresses, EnrolQualifiers: withoutTimeout(stated.Qualifiers), RelationshipState: standing}
		if hold, intent, ok := stated.Qualifiers.InferiorTimeout(); ok {
			r.Expires = writtenAt(now, doc).Add(hold)
			r.Hold = hold
			r.Intent = intent
		}
		n.Inferiors = append(n.Inferiors, r)
	}
	if doc.Superior != nil {
		up, err := foreignInferior(now, doc)
		if err != nil {
			return nil, err
		}
		if !up.Deadline.IsZero() {
			n.Deadline = up.Deadline
		}
		n.Minimum = up.Minimum
		n.Name = up.Qualifiers.InferiorName()
		n.keepPropagated(btpxml.Context, doc.Superior.Qualifiers)
		n.setSuperior(up)
	}
	if err := checkStatesConsistent(doc); err != nil {
		return nil, err
	}
	n.inferDecision(now, doc)
	return n, nil
}

// Sets of states, for the checks below.
const (
	confirmDecided = "F1 F2 K1 P3"
	cancelDecided  = "G1 G2 G4 J1 L1 P1 P4"
	unprepared     = "A1 B1 D1"
)

// firstInState returns the first of a document's Inferiors that is in one of the states.
func firstInState(doc btpxml.NodeState, states string) (btpxml.Relationship, bool) {
	at := slices.IndexFunc(doc.Inferiors, func(r btpxml.Relationship) bool { return strings.Contains(states, r.State) })
	if at < 0 {
		return btpxml.Relationship{}, false
	}
	return doc.Inferiors[at], true
}

// conflict is two sets of states that cannot be held together. Above is the node's own state as an
// Inferior; otherwise both are states of its Inferiors.
type conflict struct {
	above, these, those string
	atomOnly            bool
	why                 string
}

var conflicts = []conflict{
	{these: confirmDecided, those: cancelDecided, atomOnly: true, why: "an atom cannot both confirm and cancel"},
	{these: confirmDecided, those: unprepared, atomOnly: true, why: "an atom confirms only once all are prepared"},
	{these: "S1", those: confirmDecided + " S1", why: "CONFIRM_ONE_PHASE goes to the only member of the confirm-set"},
	{these: "S1", those: cancelDecided + unprepared + " E1 E2 H1 R1 R2", atomOnly: true, why: "an atom sends CONFIRM_ONE_PHASE only to its sole Inferior"},
	{above: "a1 b1 c1 d1 e1 e2 g1 n1 j1 k1", those: confirmDecided, why: "an inner node confirms only after its Superior"},
	{above: "a1 b1 c1 d1 e1 e2 f1 m1 g1 n1 h1 j1 k1 l1 p1 q1 s2", those: "S1", why: "an inner node cannot be continued with CONFIRM_ONE_PHASE outstanding below it"},
	{above: "e1 e2 f1 m1 h1 l1", those: unprepared, why: "an inner node is prepared only once its Inferiors are"},
	{above: "f1 m1 h1 l1", those: cancelDecided, atomOnly: true, why: "an atom cannot both confirm and cancel"},
	{above: "e1 e2", those: "G1 G2 L1 P4", atomOnly: true, why: "an atom that has cancelled is not prepared"},
	{above: "c1", those: unprepared + " E1 E2 H1", why: "an inner node resigns only if no Inferior has work"},
}

// checkStatesConsistent refuses a document whose states cannot all be true.
func checkStatesConsistent(doc btpxml.NodeState) error {
	for _, c := range conflicts {
		if c.atomOnly && doc.Type != btpxml.Atom {
			continue
		}
		rest := doc
		first := ""
		if r, ok := firstInState(doc, c.these); ok && c.these != "" {
			first = fmt.Sprintf("%q is in state %s", clip(r.ID), r.State)
			rest.Inferiors = slices.DeleteFunc(slices.Clone(doc.Inferiors), func(o btpxml.Relationship) bool { return o.ID == r.ID })
		} else if doc.Superior != nil && strings.Contains(c.above, doc.Superior.State) {
			first = "the node is in state " + doc.Superior.State
		}
		if r, ok := firstInState(rest, c.those); ok && first != "" {
			return fmt.Errorf("%s and %q is in state %s, but %s", first, clip(r.ID), r.State, c.why)
		}
	}
	return nil
}

// inferDecision recovers the confirm-set and the decision, which the standard states only imply.
func (n *Node) inferDecision(now time.Time, doc btpxml.NodeState) {
	_, confirmed := firstInState(doc, confirmDecided)
	_, refused := firstInState(doc, cancelDecided+" R1 R2")
	delegate, delegated := firstInState(doc, "S1")
	inner := n.Up != nil
	// Without a decision below, a cohesion's confirm-set is known only once the node has promised.
	all := n.Type == btpxml.Atom && confirmed || inner && !confirmed && n.Up.WasPrepared
	for _, r := range n.Inferiors {
		r.Member = r.Member || (all && r.remaining())
		if r.Report == btpxml.Hazard && r.Order == "" {
			r.Order = outcomeOrder(r.Member && confirmed)
			r.Member = r.Order == btpxml.Confirm
		}
	}
	if !inner && (confirmed || delegated) {
		n.Request = btpxml.ConfirmTransaction
	}
	switch {
	case delegated:
		n.Delegate = delegate.ID
		for _, r := range n.Inferiors {
			n.orderOutcome(now, r, btpxml.Cancel)
		}
	case confirmed, inner && n.Up.confirms():
		if inner && n.Up.Unprepared() {
			n.Up.Vote(now, Offer{})
		}
		n.decide(now, btpxml.DecisionConfirm, importedReason)
	case refused && n.Type == btpxml.Atom, inner && !n.Up.Unprepared() && !n.Up.prepared():
		n.cancel(now, importedReason)
	}
}
