package protocol

import (
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// maxNamedTroubles keeps the explanation of a mixed outcome to one line.
const maxNamedTroubles = 3

// Role returns the node's place in its tree, or "" if that has been lost with its record.
func (n *Node) Role() btpxml.Role {
	if n.Loss != nil {
		return ""
	}
	return roleOf(n.Type, n.Up != nil)
}

func roleOf(kind btpxml.TransactionType, inner bool) btpxml.Role {
	switch {
	case kind == btpxml.Atom && inner:
		return btpxml.SubCoordinator
	case kind == btpxml.Atom:
		return btpxml.Coordinator
	case inner:
		return btpxml.SubComposer
	default:
		return btpxml.Composer
	}
}

// State returns the status-value for STATUS.
func (n *Node) State() btpxml.State {
	confirms := n.Decision == btpxml.DecisionConfirm
	switch {
	case n.Move != nil, n.AwaitsSettlement():
		return btpxml.StateInaccessible
	case n.Up != nil:
		return n.Up.Status()
	case n.Mixed():
		return btpxml.StateHazard
	case n.Decision != "" && n.allAnswered() && confirms:
		return btpxml.StateConfirmed
	case n.Decision != "" && n.allAnswered():
		return btpxml.StateCancelled
	case n.Decision != "" && confirms:
		return btpxml.StateConfirming
	case n.Decision != "":
		return btpxml.StateCancelling
	case n.Delegate != "":
		return btpxml.StateConfirming
	case n.Request != "":
		return btpxml.StatePreparing
	default:
		return btpxml.StateActive
	}
}

// allAnswered tells whether no Inferior's outcome is awaited any more.
func (n *Node) allAnswered() bool {
	return !slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool { return !r.answered() && !r.GaveUp })
}

// hazardLevel tells whether any Inferior is troubled, and how certain the trouble is.
func (n *Node) hazardLevel() (level btpxml.HazardLevel, found bool) {
	for _, r := range n.Inferiors {
		if r.contradicts() && r.Level != btpxml.HazardPossible {
			return btpxml.HazardMixed, true
		}
		found = found || r.Troubled()
	}
	for _, u := range n.leftOutWithEffect() {
		if u.Level != btpxml.HazardPossible {
			return btpxml.HazardMixed, true
		}
		found = true
	}
	return btpxml.HazardPossible, found
}

// contradicted tells whether an inner node has ended against its Superior's outcome.
func (n *Node) contradicted() bool {
	return n.Up != nil && (n.Up.Contradicted || n.Up.Status() != n.Up.State)
}

// Mixed tells whether the node has decided, and not everyone is known to agree.
func (n *Node) Mixed() bool {
	_, troubled := n.hazardLevel()
	return n.Decision != "" && (troubled || n.contradicted())
}

// Explain says why the node decided as it did or, if the outcome is mixed, who differs and how.
func (n *Node) Explain() string {
	if !n.Mixed() {
		return n.Reason
	}
	var troubles []string
	for _, r := range n.Inferiors {
		if r.Troubled() {
			troubles = append(troubles, clip(r.Name())+" "+r.Trouble()+r.because())
		}
	}
	for _, u := range n.leftOutWithEffect() {
		troubles = append(troubles, clip(u.ID)+" "+u.Trouble())
	}
	if extra := len(troubles) - maxNamedTroubles; extra > 0 {
		troubles = append(troubles[:maxNamedTroubles], fmt.Sprintf("and %d more", extra))
	}
	if len(troubles) == 0 {
		return "the Superior's outcome differs from this node's: " + n.Reason
	}
	return strings.Join(troubles, "; ")
}

// Unresolved tells whether there is trouble that no operator has dealt with.
func (n *Node) Unresolved() bool {
	if n.Move != nil {
		return n.Move.Duplicated
	}
	return n.hasUnresolvedTrouble() || n.hasUnresolvedLeftOut() || n.hasUnresolvedRewind() ||
		slices.ContainsFunc(n.Inferiors, (*Relationship).mayHaveLeftHold)
}

func (n *Node) hasUnresolvedTrouble() bool {
	return (n.contradicted() && !n.UpResolved) ||
		slices.ContainsFunc(n.Inferiors, (*Relationship).hasUnresolvedTrouble)
}

// Finished tells whether the node has nothing left to do but answer late messages.
func (n *Node) Finished() bool {
	if n.Move != nil {
		return n.Move.finished()
	}
	return n.Decision != "" && n.allAnswered() && len(n.OwedReplies) == 0 && n.NextSend().IsZero() && !n.owesCalls()
}
