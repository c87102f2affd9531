package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// tick applies the passing of time.
func (n *Node) tick(now time.Time) {
	n.markOverdue(now)
	if n.Move != nil {
		return
	}
	n.dropExpiredNotices(now)
	n.advance(now)
}

func (n *Node) applyTimeLimit(now time.Time) {
	if n.hasTimeLimit() && reached(now, n.Deadline) {
		n.cancel(now, "the time limit passed")
	}
}

// hasTimeLimit is false for a node that was rewound, and may have confirmed already.
func (n *Node) hasTimeLimit() bool { return n.cancellable() && !n.mayHaveConfirmedUnawares() }

// cancellable tells whether the node is still free to cancel: it has not decided, left the decision
// to an Inferior, or promised its Superior to wait.
func (n *Node) cancellable() bool {
	return n.Decision == "" && n.Delegate == "" && !n.FinalMayHaveRun() && n.Move == nil && n.Loss == nil &&
		(n.Up == nil || n.Up.Unprepared())
}

// abandon cancels the transaction if it still can be, even while votes are out.
func (n *Node) abandon(now time.Time, reason string) {
	if n.cancellable() || n.FinalMayHaveRun() {
		n.cancel(now, reason)
		n.advance(now)
	}
}

// cancel only notes its reason while a final may have run.
func (n *Node) cancel(now time.Time, reason string) {
	if n.FinalMayHaveRun() {
		n.Final.CancelReason = cmp.Or(n.Final.CancelReason, clip(reason))
		return
	}
	if n.Up != nil && n.Decision == "" {
		if n.Up.State == btpxml.StateEnrolling {
			// BEGUN would tell the application that its Superior knows of this node.
			refusal := Fault(btpxml.Message{}, btpxml.FaultWrongState, "the node cancelled before it was enrolled")
			n.Up.Refusal = &refusal
			reason = refusal.FaultText + ": " + reason
		}
		n.changeUp(func() { n.Up.Decide(now, btpxml.DecisionCancel, reason) })
	}
	n.decide(now, btpxml.DecisionCancel, reason)
}

// decide is the only place where a decision is made. The first one stands.
func (n *Node) decide(now time.Time, decision btpxml.Decision, reason string) {
	if n.Decision != "" {
		return
	}
	n.Decision = decision
	n.Decided = now
	n.Reason = clip(reason)
	n.Revision++
	for _, r := range n.Inferiors {
		n.orderOutcome(now, r, outcomeOrder(decision == btpxml.DecisionConfirm && r.Member))
	}
}

// advance takes the steps that depend on all Inferiors at once.
func (n *Node) advance(now time.Time) {
	n.followOrders(now)
	switch {
	case n.Move != nil:
		return
	case n.Up != nil:
		n.followSuperior(now)
	case n.Final.ID != "" && n.Decision == "":
		n.followFinal(now)
	case n.Request == btpxml.ConfirmTransaction && n.cancellable() && n.collectVotes(now):
		n.decide(now, btpxml.DecisionConfirm, "every member of the confirm-set was prepared")
	}
	if n.followOrders(now) || n.giveTurns(now) {
		n.advance(now)
		return
	}
	n.scheduleOwedReplies(now)
}

// collectVotes tells whether every member has a vote that counts at this moment, and asks those that have not.
// A final has no vote.
func (n *Node) collectVotes(now time.Time) bool {
	waiting := func(r *Relationship) bool { return r.Member && r.awaitsOffer() }
	if n.cancelIfMissing(now) || slices.ContainsFunc(n.Inferiors, waiting) {
		return false
	}
	n.askMembers(now)
	return !slices.ContainsFunc(n.Inferiors, waiting)
}

func (n *Node) askMembers(now time.Time) {
	for _, r := range n.Inferiors {
		if r.Member {
			n.askToPrepare(now, r)
		}
	}
}

// startVote begins the Decider's first phase, or skips it for a sole member that has not been asked.
func (n *Node) startVote(now time.Time) {
	if n.cancelIfMissing(now) {
		return
	}
	var members []*Relationship
	for _, r := range n.Inferiors {
		if r.inConfirmSet() {
			members = append(members, r)
		}
	}
	if at := slices.IndexFunc(members, func(r *Relationship) bool { return !r.remaining() }); at >= 0 {
		n.cancelBecauseOf(now, members[at], members[at].Name()+" was chosen, but has cancelled"+members[at].because())
		return
	}
	for _, r := range n.Inferiors {
		if !r.Member {
			n.orderOutcome(now, r, btpxml.Cancel)
		}
	}
	// Steps would save nothing by one phase, and the time limit could no longer end their repeats.
	if len(members) == 1 && members[0].Order == "" && members[0].Report == "" && members[0].Steps == nil {
		n.Delegate = members[0].ID
		n.orderOutcome(now, members[0], btpxml.ConfirmOnePhase)
		return
	}
	n.askMembers(now)
}
