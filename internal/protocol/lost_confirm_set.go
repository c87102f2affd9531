package protocol

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

// Limits on the confirm-sets that a lost node keeps.
const (
	maxConfirmSets     = 8
	maxConfirmSetBytes = 256 << 10
)

// ConfirmSet holds the sorted identifiers of the Inferiors that a Terminator has asked a lost node to confirm.
// An empty one means all.
type ConfirmSet []string

func confirmSetOf(m btpxml.Message) ConfirmSet {
	var set ConfirmSet
	for _, item := range m.Inferiors {
		set = append(set, item.ID)
	}
	slices.Sort(set)
	return slices.Compact(set)
}

func (s ConfirmSet) includes(inferiorID string) bool {
	_, listed := slices.BinarySearch(s, inferiorID)
	return listed || len(s) == 0
}

// keepConfirmSet stores a set, to compare it with Inferiors that ask later. It is false if there is no space.
func (n *Node) keepConfirmSet(set ConfirmSet) bool {
	kept := n.Loss.ConfirmSets
	if slices.ContainsFunc(kept, func(other ConfirmSet) bool { return slices.Equal(other, set) }) {
		return true
	}
	size := 0
	for _, id := range append(slices.Concat(kept...), set...) {
		size += len(id)
	}
	if len(kept) == maxConfirmSets || size > maxConfirmSetBytes {
		return false
	}
	n.Loss.ConfirmSets = append(slices.Clip(kept), set)
	n.Revision++
	return true
}

// compareConfirmSets checks every known Inferior against every set that the Terminator has asked for.
func (n *Node) compareConfirmSets() {
	for _, set := range n.Loss.ConfirmSets {
		n.compareConfirmSet(set)
	}
}

// compareConfirmSet records the Inferiors whose stated outcome is not what a set asks for, and tells whether
// there are any. One that is listed and has never asked gets the transaction's outcome, so it cannot differ.
func (n *Node) compareConfirmSet(set ConfirmSet) (differs bool) {
	for _, asker := range n.Loss.Askers {
		if asker.Party == FromInferior && n.recordIfUnwanted(set, asker) {
			differs = true
		}
	}
	return differs
}

// recordIfUnwanted tells whether an Inferior's stated outcome differs from what the Terminator would take it
// to be, and if so makes the node mixed. A Terminator that hears "cancelled" takes all to be cancelled.
func (n *Node) recordIfUnwanted(set ConfirmSet, asker Asker) bool {
	hasNoWork := asker.Said == btpxml.Resign || (asker.Said == btpxml.Enrol && asker.Outcome == "")
	if n.Decision == "" || hasNoWork {
		return false
	}
	wanted := n.Decision == btpxml.DecisionConfirm && set.includes(asker.ID)
	r := &Relationship{ID: asker.ID, Addresses: []btpxml.Address{{Location: asker.Address}}}
	r.Order = outcomeOrder(wanted)
	r.Report = outcomeReport(n.statedOutcome(asker.ID) == btpxml.DecisionConfirm)
	return n.addIfContradicts(r)
}
