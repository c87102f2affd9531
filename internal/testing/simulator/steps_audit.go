package simulator

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// The invariants of steps. A rewind suspends those that rest on the node's memory, and must itself be reported.
//
//	durability  A call leaves only if history allows it, and a final only once history has the attempt.
//	repeats     A prepare, a do or a final has one key. Without a key it runs at most once.
//	final       It starts only when the node could otherwise decide to confirm. While it may have run, no member is
//	            cancelled. The node decides to confirm if it was done, and only then, unless an operator answered.
//	order       A prepare waits for the votes of the earlier ones, and a confirm until they have really confirmed.
//	            A cancel does not begin while that of a later one has neither ended, failed nor had its minute.
//	late holds  A hold that the node has heard of is never left without attention, even after giving up.
//	agreement   In the end all books agree with the outcome, or the node has reported that they may not.

// allEarlier returns the services that one names in after, and those that they name in turn.
func (s *service) allEarlier() []*service {
	all := slices.Clone(s.earlier)
	for _, earlier := range s.earlier {
		all = append(all, earlier.allEarlier()...)
	}
	return all
}

func (p *stepsProcess) relationshipOf(n *protocol.Node, s *service) *protocol.Relationship {
	return n.Find(protocol.StepsID(n.ID, s.name, 0))
}

// takeCalls returns a task's calls of one kind, and checks each against the node that makes it.
func (p *stepsProcess) takeCalls(n *protocol.Node, kind protocol.CallKind) []steps.Call {
	return n.Calls(p.now, kind, func(call steps.Call) bool {
		p.fail(p.checkCall(n, call))
		return true
	})
}

func (p *stepsProcess) checkCall(n *protocol.Node, call steps.Call) error {
	s, r := p.services[call.InferiorID], n.Find(call.InferiorID)
	switch {
	case s.isFinal() && !n.FinalMayHaveRun():
		return p.checkFinalMayStart(n, r)
	case call.Step == steps.Cancel && r.Member && n.FinalMayHaveRun():
		return fmt.Errorf("final: %s is cancelled while the final may have run", s.name)
	case call.Step != steps.Prepare || call.Number > 1 || r.Report != "" || r.Order != btpxml.Prepare:
		return nil
	}
	for _, earlier := range s.allEarlier() {
		if e := p.relationshipOf(n, earlier); e.Report == "" && e.Order != btpxml.Cancel {
			return fmt.Errorf("order: %s prepares before %s has voted", s.name, earlier.name)
		}
	}
	return nil
}

func (p *stepsProcess) checkFinalMayStart(n *protocol.Node, final *protocol.Relationship) error {
	late := !p.wasRewound && !p.now.Before(n.Deadline)
	if n.Request != btpxml.ConfirmTransaction || n.Decision != "" || !final.Member || late || len(n.Missing) > 0 {
		return fmt.Errorf("final: %s starts, though the node could not decide to confirm", final.Name())
	}
	for _, r := range n.Inferiors {
		state := n.StateOf(p.now, r)
		voted := state == btpxml.StatePrepared || state == btpxml.StateAutonomouslyConfirmed
		if r.Member && r != final && !voted {
			return fmt.Errorf("final: %s starts while %s is %s", final.Name(), r.Name(), state)
		}
	}
	return nil
}

// give has a task's node take one input, and checks the cancels that begin with it.
func (p *stepsProcess) give(n *protocol.Node, input protocol.Input) (taken bool) {
	var waiting []*protocol.Relationship
	for _, r := range n.Inferiors {
		if r.Steps != nil && r.Steps.Named && r.Steps.Turn.Task != protocol.TaskCancel {
			waiting = append(waiting, r)
		}
	}
	checkTimeLimit := p.watchTimeLimit(n)
	err := n.Step(p.now, input).Err()
	p.fail(checkTimeLimit())
	for _, r := range waiting {
		// In a cohesion, a hold may have lapsed before the input that cancels the others.
		lapsedAlone := r.Withdrew && n.Type == btpxml.Cohesion
		if r.Steps.Inferior.Task() == protocol.TaskCancel && r.Delivery.Kind != "" && !lapsedAlone {
			p.fail(p.checkCancelMayBegin(n, p.services[r.ID]))
		}
	}
	if _, ticks := input.(protocol.Tick); p.trace != nil && !ticks {
		p.log("root: takes %s, and is %s (refusal: %v)", p.describe(input), n.State(), err)
	}
	return err == nil
}

func (p *stepsProcess) describe(input protocol.Input) string {
	text := fmt.Sprintf("%T %v", input, input)
	switch input := input.(type) {
	case protocol.Results:
		text = fmt.Sprintf("%s #%d %s", input[0].InferiorID, input[0].Number, input[0].Verdict)
	case protocol.Enlistment:
		description, _ := json.Marshal(input.Inferiors) // a description always encodes
		text = string(description)
	case protocol.Messages:
		text = fmt.Sprint(input.List[0].Kind.Name(), input.List[0].Inferiors)
	}
	for id, s := range p.services {
		text = strings.ReplaceAll(text, id, s.name)
	}
	return text
}

func (p *stepsProcess) checkCancelMayBegin(n *protocol.Node, s *service) error {
	for _, r := range n.Inferiors {
		if r.Steps == nil || r.Steps.Inferior.Task() != protocol.TaskCancel || r.Steps.Halted {
			continue
		}
		hasHadItsChance := r.Steps.Turn.Task == protocol.TaskCancel && r.Steps.Turn.HoldsUpUntil.IsZero()
		if later := p.services[r.ID]; slices.Contains(later.allEarlier(), s) && !hasHadItsChance {
			return fmt.Errorf("order: %s begins to cancel before %s has", s.name, later.name)
		}
	}
	return nil
}

// noteTaken keeps track of what the node has durably heard.
func (p *stepsProcess) noteTaken(input protocol.Input) {
	switch input := input.(type) {
	case protocol.Results:
		for _, result := range input {
			s, state := p.services[result.InferiorID], result.State()
			if result.Step == steps.Prepare && p.durable.Find(result.InferiorID) != nil {
				s.doneIsKnown = s.doneIsKnown || (s.isFinal() && (state == steps.Held || state == steps.Confirmed))
				s.holdIsKnown = s.holdIsKnown || (state == steps.Held && !s.holdWasHeard)
				s.holdWasHeard = s.holdWasHeard || state == steps.Held
			}
		}
	case protocol.Resolution:
		p.tally["resolved"]++
		for id, s := range p.services {
			s.holdIsKnown = s.holdIsKnown && input.InferiorID != "" && input.InferiorID != id
		}
	case protocol.HoldReport:
		p.tally["report taken"]++
		s := p.services[input.Inferior]
		s.holdWasHeard = s.holdWasHeard || input.Is == steps.Held
	case protocol.StepRetry:
		p.tally["retry of one"]++
	case protocol.Settlement:
		p.tally["final answered for"]++
	}
}

// checkServed holds when a service takes a call.
func (p *stepsProcess) checkServed(call steps.Call) error {
	n, s := p.durable, p.services[call.InferiorID]
	r := n.Find(call.InferiorID)
	switch {
	case r == nil:
		return fmt.Errorf("durability: %s is called before it is durably enlisted", s.name)
	case s.isFinal() && (r.Steps.Calls == 0 || (n.Decision == "" && !n.FinalMayHaveRun())):
		return fmt.Errorf("durability: the final of %s runs, and history has no attempt that may have", s.name)
	case call.Step == steps.Confirm && !p.chosen(r):
		return fmt.Errorf("durability: %s is confirmed without a durable decision", s.name)
	case call.Step == steps.Cancel && r.Order != btpxml.Cancel && !p.followsFailure(s):
		return fmt.Errorf("durability: %s is cancelled, and could still be confirmed", s.name)
	case call.Step != steps.Confirm:
		return nil
	}
	for _, earlier := range s.allEarlier() {
		done := earlier.wasConfirmed || earlier.description.Shape() == steps.Booking
		if p.chosen(p.relationshipOf(n, earlier)) && !done {
			return fmt.Errorf("order: %s confirms before %s has", s.name, earlier.name)
		}
	}
	return nil
}

// followsFailure tells whether an earlier member has failed to confirm, or was given up.
func (p *stepsProcess) followsFailure(s *service) bool {
	return slices.ContainsFunc(s.allEarlier(), func(earlier *service) bool {
		r := p.relationshipOf(p.durable, earlier)
		return p.chosen(r) && (r.Troubled() || r.GaveUp)
	})
}

func (p *stepsProcess) chosen(r *protocol.Relationship) bool {
	return p.durable.Decision == btpxml.DecisionConfirm && r.Member
}

// checkBooks holds at the end.
func (p *stepsProcess) checkBooks() error {
	n := p.durable
	if !n.Finished() {
		return fmt.Errorf("progress: the node is still %s", n.State())
	}
	p.tally["decided to "+string(n.Decision)]++
	if p.wasRewound && (n.Reset.Resolved || n.Restore.Resolved || (n.Unresolved() && n.Attention() != "")) {
		p.tally["rewind reported"]++
		return nil
	}
	if n.Decision == btpxml.DecisionConfirm && len(n.Missing) > 0 {
		return errors.New("agreement: the node confirmed, though Inferiors that its application believes in were refused")
	}
	for _, r := range n.Inferiors {
		if err := p.checkBooksOf(r); err != nil {
			return err
		}
	}
	return p.checkStrictAll(n, p.known)
}

func (p *stepsProcess) checkBooksOf(r *protocol.Relationship) error {
	n := p.durable
	if r.Steps == nil {
		return p.checkAgreement(r, p.bidder.books)
	}
	s := p.services[r.ID]
	p.countEnding(r)
	// By the rules for plain URLs, a 404 that is explained ends a cancel.
	explained := s.gave404 && r.Steps.Inferior.State == btpxml.StateCancelled
	switch {
	case s.isFinal() && r.ID == n.Final.ID && n.Final.Stated != "" && !s.doneIsKnown:
		return nil // the node has only the operator's word
	case s.isFinal() && n.Final.Stated == "" && p.chosen(r) != (s.books == confirmed):
		return fmt.Errorf("final: the node decided to %s, and the books of %s say %q", n.Decision, s.name, s.books)
	case s.books == held && explained:
		return nil
	case s.books == held && s.holdIsKnown && !p.wasRewound && r.Order == btpxml.Cancel && n.Attention() == "":
		return fmt.Errorf("late holds: the node has heard of the hold of %s, and left it", s.name)
	case s.books == held && r.Steps.HoldMayBeLeft && (r.Resolved || n.Attention() != ""):
		return nil
	case s.books == held && r.GaveUp && r.Report == btpxml.Cancelled:
		return nil // it had refused or withdrawn, and an operator took over its cancel
	case s.books == held && p.chosen(r) && s.description.Shape() == steps.Booking:
		return p.checkAgreement(r, confirmed)
	default:
		return p.checkAgreement(r, s.books)
	}
}

func (p *stepsProcess) checkAgreement(r *protocol.Relationship, books work) error {
	n := p.durable
	agrees := p.chosen(r) == (books == confirmed) && books != held
	switch {
	case r.Steps != nil && r.Steps.Mended && !agrees:
		return fmt.Errorf("agreement: %s needs no more attention, and its books say %q", r.Name(), books)
	case r.Troubled() && n.Mixed():
		p.tally["hazard: "+string(r.Level)]++
	case !agrees:
		return fmt.Errorf("agreement: the node decided to %s, and the books of %s say %q, unreported", n.Decision, r.Name(), books)
	}
	return nil
}

func (p *stepsProcess) countEnding(r *protocol.Relationship) {
	s := p.services[r.ID]
	for what, happened := range map[string]bool{
		"offer lapsed":        r.Withdrew,
		"mended":              r.Steps.Mended,
		"hold may be left":    r.Steps.HoldMayBeLeft,
		"late hold cancelled": r.GaveUp && !r.WasPrepared && r.Steps.Held && s.books == cancelled,
		"cancelled instead":   p.chosen(r) && r.Steps.Turn.Task == protocol.TaskCancel,
		"confirmed in order":  len(s.earlier) > 0 && s.books == confirmed,
		"final done":          s.isFinal() && s.books == confirmed,
		"gone during a final": p.durable.Final.ID == r.ID && p.chosen(r) && p.durable.Final.CancelReason != "",
	} {
		if happened {
			p.tally[what]++
		}
	}
}
