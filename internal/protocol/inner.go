package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// setSuperior makes the node an inner one. The node keeps the time limit and the foreign information.
func (n *Node) setSuperior(up *Inferior) {
	up.Renews = true
	up.Deadline = time.Time{}
	up.Other = nil
	n.Up = up
}

// changeUp makes a change to the node's Inferior side, so that none escapes the Revision.
func (n *Node) changeUp(change func()) {
	before := n.Up.Progress
	addresses := n.Up.SuperiorAddresses
	change()
	// Losing Told only repeats a report.
	before.LastReported = n.Up.LastReported
	if n.Up.Progress != before || !slices.Equal(addresses, n.Up.SuperiorAddresses) {
		n.Revision++
	}
}

func (n *Node) fromSuperior(now time.Time, m btpxml.Message) []btpxml.Message {
	n.changeUp(func() { n.Up.Receive(now, m) })
	n.followSuperior(now)
	return n.Up.Answer(now, m)
}

// followSuperior does an inner node's work as an Inferior: it passes its Superior's wishes down, and what
// comes of them up.
func (n *Node) followSuperior(now time.Time) {
	n.raiseMinimumTimeout(n.Up.Minimum)
	if n.Up.Task() == TaskPrepare {
		n.prepareBelow(now)
	}
	if task := n.Up.Task(); n.Decision == "" && task == TaskConfirm {
		n.keepPropagated(btpxml.Confirm, n.Up.TaskQualifiers)
		n.decide(now, btpxml.DecisionConfirm, "the Superior confirmed")
	} else if n.Decision == "" && task == TaskCancel {
		n.keepPropagated(btpxml.Cancel, n.Up.TaskQualifiers)
		n.decide(now, btpxml.DecisionCancel, n.Up.Reason)
	}
	if n.Decision == "" {
		return
	}
	n.changeUp(func() {
		if level, mixed := n.hazardLevel(); mixed {
			n.Up.Hazard(now, level, "an Inferior below did not follow the outcome")
		} else if n.allAnswered() {
			n.Up.Applied(now)
		}
	})
}

// prepareBelow makes all that remain the confirm-set, and votes once they have.
func (n *Node) prepareBelow(now time.Time) {
	if !n.Up.OnePhase {
		n.keepPropagated(btpxml.Prepare, n.Up.TaskQualifiers)
	}
	if n.cancelIfVoteIsGone(now) {
		return
	}
	for _, r := range n.Inferiors {
		if r.remaining() && !r.Member {
			n.changeRelationship(now, r, func() { r.Member = true })
			n.askToPrepare(now, r)
		}
	}
	if !n.collectVotes(now) || n.cancelIfWorkDiffers(now) {
		return
	}
	brief := func(r *Relationship) bool { return r.hasExpiringVote() && r.Hold+timeoutTolerance < n.Up.Minimum }
	switch asked := !n.Up.OnePhase && n.Up.Unprepared(); {
	case asked && !slices.ContainsFunc(n.Inferiors, (*Relationship).inConfirmSet):
		n.changeUp(func() { n.Up.Resign(now) })
		n.decide(now, btpxml.DecisionCancel, "no Inferior has work, so the node resigned")
	case asked && slices.ContainsFunc(n.Inferiors, brief):
		n.cancel(now, "an offer below cannot be held for the minimum-inferior-timeout")
	default:
		n.changeUp(func() { n.Up.Vote(now, n.combinedOffer()) })
	}
}

// hasExpiringVote tells whether a member's vote has an expiry.
func (r *Relationship) hasExpiringVote() bool {
	return r.Member && r.Report == btpxml.Prepared && !r.Expires.IsZero()
}

// combinedOffer states the first expiry below. One that cancels comes before any that confirms, since it
// alone voids the vote.
func (n *Node) combinedOffer() Offer {
	first := map[btpxml.Decision]time.Time{}
	for _, r := range n.Inferiors {
		if r.hasExpiringVote() {
			first[r.Intent] = earliest(first[r.Intent], r.Expires)
		}
	}
	intent := btpxml.DecisionCancel
	if first[intent].IsZero() {
		intent = btpxml.DecisionConfirm
	}
	return Offer{Expires: first[intent], Intent: intent}
}

// wedgesInnerNode tells whether an inner node would refuse every message that has a qualifier.
func wedgesInnerNode(q btpxml.Qualifier) bool { return q.MustBeUnderstood() && !q.Standard() }
