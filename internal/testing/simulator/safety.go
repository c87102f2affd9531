package simulator

import (
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// checkJoined holds once an application has been told that its party is enrolled.
func (p *party) checkJoined() error {
	if p.believesEnrolled && p.superiorsRecord() == nil {
		return fmt.Errorf("enrolment: %s believes that it is enrolled, and its Superior has no durable record of it", p.name)
	}
	return nil
}

// checkParticipant holds after each step of a Participant.
func (p *party) checkParticipant() error {
	state := p.participant.State
	switch confirms, cancels := state == btpxml.StateConfirming, state == btpxml.StateCancelling; {
	case confirms && !p.decidedAlone && !p.chosen():
		return fmt.Errorf("durability: %s confirms without a durable decision", p.name)
	case cancels && !p.decidedAlone && p.voted && p.chosen():
		return fmt.Errorf("agreement: %s was made to cancel against a confirm decision", p.name)
	case p.work != pending && p.participant.Task() != protocol.NoTask:
		return fmt.Errorf("agreement: the work of %s is %s, and it is asked to %s", p.name, p.work, p.participant.Task())
	}
	return nil
}

// checkNode holds for each durable state of a node.
func (p *party) checkNode() error {
	n := p.node
	before := p.decision
	p.decision = n.Decision
	if n.Up != nil {
		p.voted = n.Up.WasPrepared
		// A node that resigns may report a hazard before its state is next saved.
		if n.Up.State == btpxml.StateResigned || strings.HasSuffix(n.Reason, "the node resigned") {
			p.work = absent
		}
	}
	switch {
	case before != "" && n.Decision != before:
		return fmt.Errorf("decision: %s changed its decision from %s to %q", p.name, before, n.Decision)
	case p.failedCallStands && (n.Decision == btpxml.DecisionConfirm || n.Delegate != ""):
		return fmt.Errorf("agreement: %s confirms, though a call of its application failed", p.name)
	case before != "" || n.Decision != btpxml.DecisionConfirm || n.Delegate != "":
		return nil
	case p.parent != nil && !p.chosen():
		return fmt.Errorf("durability: %s confirms without a durable decision above it", p.name)
	case p.parent == nil && !n.Decided.Before(n.Deadline):
		return fmt.Errorf("decision: %s confirmed after its time limit", p.name)
	case p.parent != nil:
		if err := p.checkConfirmSet(nil); err != nil {
			return err
		}
	}
	return p.checkVotes()
}

// checkVotes holds at the moment of a confirm decision.
func (p *party) checkVotes() error {
	for _, child := range p.children {
		r := child.superiorsRecord()
		switch {
		case !child.chosen() || child.work == absent:
		case !child.voted:
			return fmt.Errorf("decision: %s confirmed, and %s never voted", p.name, child.name)
		case p.parent == nil && r.Report != btpxml.Confirmed && r.Intent == btpxml.DecisionCancel && !r.Expires.After(p.node.Decided):
			return fmt.Errorf("decision: %s relied on a lapsed offer from %s", p.name, child.name)
		}
	}
	return nil
}

// checkConfirmSet compares the Inferiors that are to confirm with a list, where nil means all that remain.
func (p *party) checkConfirmSet(list []btpxml.Item) error {
	for _, child := range p.children {
		r := child.superiorsRecord()
		if r == nil || child.work == absent {
			continue
		}
		wanted := slices.ContainsFunc(list, func(item btpxml.Item) bool { return item.ID == child.id })
		if p.kind == btpxml.Atom || list == nil {
			wanted = r.Member || p.kind == btpxml.Atom || !child.mayHaveLeft()
		}
		if r.Member != wanted || (r.Member && child.cancelAnswered) {
			return fmt.Errorf("confirm-set: %s is a member: %t, which is not what was asked of %s", child.name, r.Member, p.name)
		}
	}
	return nil
}

// mayHaveLeft tells whether there is a reason for an Inferior not to remain.
func (p *party) mayHaveLeft() bool {
	i := p.inferior()
	refused := i.State == btpxml.StateCancelling || i.State == btpxml.StateCancelled || i.State == btpxml.StateHazard
	return p.cancelRequested || refused || p.superiorsRecord().GaveUp
}

// checkAsked holds if a Decider confirms only a set that some CONFIRM_TRANSACTION asked for.
func (w *world) checkAsked(p *party) error {
	if p.parent != nil || p.decision != btpxml.DecisionConfirm {
		return nil
	}
	err := fmt.Errorf("confirm-set: %s confirmed unasked", p.name)
	for _, r := range w.requests {
		if r.message.Kind == btpxml.ConfirmTransaction && err != nil {
			err = p.checkConfirmSet(r.message.Inferiors)
		}
	}
	return err
}

// checkReply holds if a node's application was told the truth.
func (p *party) checkReply(request, reply *btpxml.Message) error {
	if request.Kind == btpxml.CancelInferiors && reply.Kind == btpxml.InferiorStatuses {
		for _, child := range p.children {
			child.cancelAnswered = child.cancelAnswered || slices.ContainsFunc(reply.Statuses, func(item btpxml.StatusItem) bool {
				return item.ID == child.id && item.State == btpxml.StateCancelling && p.decision == ""
			})
		}
	}
	confirms := reply.Kind == btpxml.TransactionConfirmed
	switch {
	case !confirms && reply.Kind != btpxml.TransactionCancelled:
		return nil
	case p.decision == "" || confirms != (p.decision == btpxml.DecisionConfirm):
		return fmt.Errorf("truth: %s said %s, and its durable decision is %q", p.name, reply.Kind.Name(), p.decision)
	case confirms && request.Kind != btpxml.ConfirmTransaction:
		return fmt.Errorf("truth: %s answered %s with TRANSACTION_CONFIRMED", p.name, request.Kind.Name())
	case p.recordLost:
		return nil // a stated outcome vouches for no Inferior
	case confirms:
		if err := p.checkConfirmSet(request.Inferiors); err != nil {
			return err
		}
	}
	return p.checkClean(confirms, request.ReportHazard, confirms && slices.Equal(request.Qualifiers, waitForChosen))
}

// checkClean holds if the Inferiors that an outcome vouches for have ended so: all of them with
// report-hazard, unless it waited for the chosen alone, and otherwise one that was left to decide.
func (p *party) checkClean(confirms, all, onlyChosen bool) error {
	for _, child := range p.children {
		r := child.superiorsRecord()
		if r == nil || (!all && p.node.Delegate != child.id) || (onlyChosen && !r.Member) || child.work == absent {
			continue
		}
		// Of the others it says only that they did not confirm: a hazard may yet follow a refusal.
		member := confirms && r.Member
		ended := child.work == confirmed || child.decision == btpxml.DecisionConfirm
		if member != ended {
			return fmt.Errorf("truth: %s reported a clean outcome, and %s has confirmed: %t", p.name, child.name, ended)
		}
		if member && !child.recordLost {
			if err := child.checkClean(true, true, false); err != nil {
				return err
			}
		}
	}
	return nil
}
