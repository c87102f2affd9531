package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// A final is an act with no hold and no undo, so it goes last, and its answer is the decision.
//
//   - An attempt is made only at a moment when the node could otherwise decide to confirm, or after an attempt
//     that may have run.
//   - While an attempt may have run, the node decides nothing and frees no member's hold. Only the final's answer
//     ends that, or a report or an operator that stands for it, or proof that no attempt has run.
//   - If the final has been done, the decision is to confirm, and a member that has gone makes the outcome mixed.
//     Otherwise the decision is not to confirm. An answer that belies a report or an operator makes it mixed.

var errFinalNeedsOutcome = errors.New(
	"its final may have run, and has not answered: find out whether it was done, and resolve it with that outcome")

// chosenFinal is the final of the confirm-set.
type chosenFinal struct {
	ID string `json:"id,omitempty"`
	// CancelReason is why the node would have cancelled while the final may have run. It counts if no attempt did.
	CancelReason string `json:"cancelReason,omitempty"`
	// Stated is the decision that an operator gave in place of its answer.
	Stated btpxml.Decision `json:"stated,omitempty"`
}

func (r *Relationship) isFinal() bool { return r.Steps != nil && r.Steps.Shape == steps.Final }

// awaitsOffer is awaitsVote for every Inferior but a final, which nobody waits for in order to choose.
func (r *Relationship) awaitsOffer() bool { return r.awaitsVote() && !r.isFinal() }

// FinalMayHaveRun tells whether the node is undecided, and only the answer of its final can decide.
func (n *Node) FinalMayHaveRun() bool {
	if n.Final.ID == "" || n.Decision != "" {
		return false
	}
	// After a rewind, a Result from the forgotten past can come before the final has had its turn.
	s := n.Find(n.Final.ID).Steps
	return s.Turn.Task == TaskPrepare && s.mayHold()
}

// checkFinals refuses a CONFIRM_TRANSACTION whose confirm-set would have two finals.
func (n *Node) checkFinals(m btpxml.Message) (btpxml.Message, bool) {
	var first *Relationship
	for _, r := range n.inferiorsListed(m) {
		switch {
		case !r.isFinal() || !r.remaining():
		case first != nil:
			return Fault(m, btpxml.FaultGeneral, "the confirm-set can have only one final, and has %s and %s: choose one",
				first.Name(), r.Name()), true
		default:
			first = r
		}
	}
	return btpxml.Message{}, false
}

// chooseFinal comes once the confirm-set is fixed.
func (n *Node) chooseFinal() {
	if at := slices.IndexFunc(n.Inferiors, func(r *Relationship) bool { return r.Member && r.isFinal() }); at >= 0 {
		n.Final.ID = n.Inferiors[at].ID
	}
}

// followFinal takes the place of counting the votes, in an undecided node whose confirm-set has a final.
func (n *Node) followFinal(now time.Time) {
	r := n.Find(n.Final.ID)
	s := r.Steps
	if n.FinalMayHaveRun() {
		if s.Held {
			n.confirmAfterFinal(now, r.Name()+" has done its final step")
		}
		return
	}
	if n.Final.CancelReason != "" {
		n.cancel(now, n.Final.CancelReason)
	}
	n.applyTimeLimit(now)
	switch {
	case !n.cancellable():
	case !n.collectVotes(now):
		n.holdFinalBack(now, r)
	case !r.awaitsVote():
		n.decide(now, btpxml.DecisionConfirm, "every member of the confirm-set was prepared")
	default:
		n.giveTurn(now, r, 0)
		if n.mayHaveConfirmedUnawares() {
			n.changeSteps(now, r, func() { s.MayHaveRun = true })
		}
	}
}

// holdFinalBack also takes back a turn, as when a member's vote has lapsed before any attempt ran.
func (n *Node) holdFinalBack(now time.Time, r *Relationship) {
	s := r.Steps
	s.WaitsFor = 1 + slices.IndexFunc(n.Inferiors, func(r *Relationship) bool { return r.Member && r.awaitsOffer() })
	if s.Turn.Task != NoTask {
		n.changeSteps(now, r, func() { s.Turn = turn{} })
	}
}

// confirmAfterFinal decides. A member that has withdrawn meanwhile was to confirm, and so contradicts the decision.
func (n *Node) confirmAfterFinal(now time.Time, reason string) {
	n.decide(now, btpxml.DecisionConfirm, reason)
	for _, r := range n.Inferiors {
		if r.inConfirmSet() && r.Order == btpxml.Cancel {
			n.changeRelationship(now, r, func() {
				r.Order = btpxml.Confirm
				r.CancelPending = false
			})
		}
	}
}

// MustStartBy returns when a call that Calls is offering should come back if no worker has taken it, or zero. That
// is set for a final of which no attempt may have run, so that the time limit and a lapsed hold can still cancel.
func (n *Node) MustStartBy(call steps.Call) time.Time {
	if call.Shape != steps.Final || n.FinalMayHaveRun() {
		return time.Time{}
	}
	limit := n.Expiry()
	for _, r := range n.Inferiors {
		if r.hasExpiringVote() && r.Intent == btpxml.DecisionCancel {
			limit = earliest(limit, r.Expires)
		}
	}
	return limit
}

// unansweredFinal returns the final that has been without an answer for so long that an operator may give one.
func (n *Node) unansweredFinal() *Relationship {
	if !n.FinalMayHaveRun() {
		return nil
	}
	r := n.Find(n.Final.ID)
	s, d := r.Steps, &r.Delivery
	// An attempt that follows others which never ran is most likely the next of those.
	unanswered := s.MayHaveRun || d.Failures == 0 || !slices.Equal(s.Open, []int{s.Calls})
	if s.Halted || (unanswered && (s.ServiceMissing || d.Overdue || d.Stuck())) {
		return r
	}
	return nil
}

// settleFinal takes an operator's outcome as the answer of the final.
func (n *Node) settleFinal(now time.Time, inferiorID string, outcome btpxml.Decision, note string) error {
	n.tick(now)
	r := n.Find(n.Final.ID)
	switch {
	case inferiorID != "" && inferiorID != r.ID:
		return fmt.Errorf("an outcome can be stated only for the final, which is %s", r.Name())
	case n.Final.Stated == outcome:
		return nil
	case n.Decision != "":
		return fmt.Errorf("the transaction has decided to %s already: %s", n.Decision, n.Reason)
	case !n.FinalMayHaveRun():
		return fmt.Errorf("the final of %s has not run, so there is no answer to give for it", r.Name())
	case n.unansweredFinal() == nil:
		return fmt.Errorf("the final of %s is under way: wait until it answers, or the transaction needs attention", r.Name())
	}
	n.Final.Stated = outcome
	answer := steps.Result{Step: steps.Prepare, Verdict: steps.Cancelled, Error: "an operator stated that it was not done"}
	if outcome == btpxml.DecisionConfirm {
		answer.Verdict = steps.Held
		n.confirmAfterFinal(now, "an operator stated that "+r.Name()+" has done its final step")
	} else {
		n.decide(now, outcome, "an operator stated that "+r.Name()+" has not done its final step")
	}
	n.changeSteps(now, r, func() { n.answerForFinal(now, r, answer) })
	n.addNote(Note{At: now, InferiorID: inferiorID, Text: note})
	n.advance(now)
	return nil
}

// answerForFinal takes a report or an operator's word as a final's answer. The attempts that are still out may
// answer otherwise, so the node goes on listening.
func (n *Node) answerForFinal(now time.Time, r *Relationship, answer steps.Result) {
	s := r.Steps
	s.Reported = true
	s.halt(now)
	if answer.Verdict == steps.Held {
		s.Inferior.Reason = ""
		r.endHold(btpxml.StateConfirmed, answer)
		return
	}
	if n.FinalMayHaveRun() && n.Final.ID == r.ID {
		n.decide(now, btpxml.DecisionCancel, r.Name()+" refused: "+answer.Error)
		n.blame(r)
	}
	r.endHold(btpxml.StateCancelled, answer)
}

// cancelFinal is for a final that is told to cancel though it may have run, which only a rewind brings about.
func (s *Steps) cancelFinal(now time.Time) {
	if s.Held {
		s.Inferior.State = btpxml.StateConfirmed
	} else {
		s.Inferior.Hazard(now, btpxml.HazardPossible, "its final may have run")
	}
}

// awaitsOwnAnswer tells whether a final's attempts still count, though something else has answered for it.
func (s *Steps) awaitsOwnAnswer() bool { return s.Shape == steps.Final && s.Reported }

// takeLateFinalResult takes a Result that comes after the final has had an answer.
func (n *Node) takeLateFinalResult(r *Relationship, result steps.Result) {
	s := r.Steps
	refuses := result.Verdict == steps.Cancelled || (result.Verdict == steps.Refused && !s.MayHaveRun && len(s.Open) == 0)
	switch {
	case result.Verdict == steps.Held && (s.Reported || !s.Held):
		s.Reported = false
		n.keepAnswerAsOffer(r, result)
		r.endHold(btpxml.StateConfirmed, result)
	case refuses && s.Reported:
		s.Reported = false
		result.Error = cmp.Or(result.Error, "it has answered that it was not done")
		r.endHold(btpxml.StateCancelled, result)
	case result.Verdict == steps.Failed && s.Reported:
		s.MayHaveRun = true
	}
}
