package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// attach makes the node an inner one. The node keeps the time limit and the foreign information.
func (n *Node) attach(up *Inferior) {
	up.Renews, up.Deadline, up.Other = true, time.Time{}, nil
	n.Up = up
}

// changeUp makes a change to the node's Inferior side, so that none escapes the Revision.
func (n *Node) changeUp(change func()) {
	before, addresses := n.Up.Progress, n.Up.SuperiorAddresses
	change()
	// Losing Told only repeats a report.
	before.Told = n.Up.Told
	if n.Up.Progress != before || !slices.Equal(addresses, n.Up.SuperiorAddresses) {
		n.Revision++
	}
}

func (n *Node) fromSuperior(now time.Time, m btpxml.Message) []btpxml.Message {
	n.changeUp(func() { n.Up.Receive(now, m) })
	n.follow(now)
	return n.Up.Answer(now, m)
}

// follow does an inner node's work as an Inferior: it passes its Superior's wishes down, and what
// comes of them up.
func (n *Node) follow(now time.Time) {
	n.demand(n.Up.Minimum)
	if n.Up.Task() == TaskPrepare {
		n.prepareBelow(now)
	}
	if task := n.Up.Task(); n.Decision == "" && task == TaskConfirm {
		n.pass(btpxml.Confirm, n.Up.Heard)
		n.decide(now, btpxml.DecisionConfirm, "the Superior confirmed")
	} else if n.Decision == "" && task == TaskCancel {
		n.pass(btpxml.Cancel, n.Up.Heard)
		n.decide(now, btpxml.DecisionCancel, n.Up.Reason)
	}
	if n.Decision == "" {
		return
	}
	n.changeUp(func() {
		if level, mixed := n.hazard(); mixed {
			n.Up.Hazard(now, level, "an Inferior below did not follow the outcome")
		} else if n.answered() {
			n.Up.Applied(now)
		}
	})
}

// prepareBelow makes all that remain the confirm-set, and votes once they have.
func (n *Node) prepareBelow(now time.Time) {
	if !n.Up.OnePhase {
		n.pass(btpxml.Prepare, n.Up.Heard)
	}
	for _, r := range n.Inferiors {
		if r.remaining() && !r.Member {
			n.update(now, r, func() { r.Member = true })
			n.ask(now, r)
		}
	}
	if !n.gather(now) {
		return
	}
	brief := func(r *Relationship) bool { return r.holds() && r.Hold+holdSlack < n.Up.Minimum }
	switch asked := !n.Up.OnePhase && n.Up.Unprepared(); {
	case asked && !slices.ContainsFunc(n.Inferiors, (*Relationship).counts):
		n.changeUp(func() { n.Up.Resign(now) })
		n.decide(now, btpxml.DecisionCancel, "no Inferior has work, so the node resigned")
	case asked && slices.ContainsFunc(n.Inferiors, brief):
		n.cancel(now, "an offer below cannot be held for the minimum-inferior-timeout")
	default:
		n.changeUp(func() { n.Up.Vote(now, n.offer()) })
	}
}

// holds tells whether a member's vote has an expiry.
func (r *Relationship) holds() bool {
	return r.Member && r.Report == btpxml.Prepared && !r.Expires.IsZero()
}

// offer states the first expiry below. One that cancels comes before any that confirms, since it
// alone voids the vote.
func (n *Node) offer() Offer {
	first := map[btpxml.Decision]time.Time{}
	for _, r := range n.Inferiors {
		if r.holds() {
			first[r.Intent] = earliest(first[r.Intent], r.Expires)
		}
	}
	intent := pick(first[btpxml.DecisionCancel].IsZero(), btpxml.DecisionConfirm, btpxml.DecisionCancel)
	return Offer{Expires: first[intent], Intent: intent}
}
