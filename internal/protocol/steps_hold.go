package protocol

import (
	"cmp"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// An activity, a plain URL, a service's rule and a report all say what state a hold is in. This file says what
// follows from that state:
//
//	           during prepare                   during confirm      during cancel
//	held       prepared                         repeat, new key     repeat, new key
//	confirmed  mixed, unless it is to confirm   done                mixed
//	cancelled  refused                          mixed               done

func statesHold(verdict steps.Verdict) bool {
	return verdict == steps.Held || verdict == steps.Confirmed || verdict == steps.Cancelled || verdict == steps.MustCancel
}

// takeHoldState takes an answer that says what state the hold is in.
func (n *Node) takeHoldState(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	if result.Step == steps.Prepare {
		s.Reported = false
	}
	switch {
	case result.Verdict == steps.Confirmed:
		r.endHold(btpxml.StateConfirmed, result)
	case result.Verdict == steps.Cancelled:
		r.endHold(btpxml.StateCancelled, result)
	case result.Step != steps.Prepare:
		s.renewKey()
		result.Error = cmp.Or(result.Error, "the "+s.Shape.Name(result.Step)+" did not take: the hold is as it was")
		n.repeatLater(now, r, result)
	case result.Verdict == steps.MustCancel:
		s.Inferior.Decide(now, btpxml.DecisionCancel, result.Error)
		fallthrough
	default:
		n.takeOffer(now, r, result)
		n.cancelLateWork(r)
	}
}

// renewKey gives confirm or cancel a new idempotency key, unless the present one has never been sent.
func (s *Steps) renewKey() {
	if s.Calls > s.CallsBeforeKey {
		s.KeyGeneration++
		s.CallsBeforeKey = s.Calls
		s.PendingRequest = ""
	}
}

// endHold records that a hold has been confirmed or cancelled, whatever the Inferior was asked to do. Once that
// has gone against the order, only a retry changes it, since a later answer may be an old one repeated.
func (r *Relationship) endHold(state btpxml.State, result steps.Result) {
	s := r.Steps
	i := &s.Inferior
	switch {
	case i.State == state, i.State == btpxml.StateResigned && state == btpxml.StateCancelled:
		return
	case i.State == btpxml.StateHazard && state == r.orderedState():
		s.Mending = true
	case i.State == btpxml.StateHazard, r.contradicts() && i.Task() == NoTask:
		return
	case result.Step != steps.Prepare && !succeeded(result):
		s.FailedStep = result.Step
		i.Reason = cmp.Or(clip(result.Error), i.Reason)
	case state == btpxml.StateCancelled && !i.cancels():
		i.Reason = cmp.Or(clip(result.Error), "the service says that nothing is held")
	}
	i.State = state
	i.Stale = false
	s.Held = s.Held || state == btpxml.StateConfirmed
	if !s.awaitsOwnAnswer() {
		s.forgetAttempts()
	}
}

// orderedState returns the state in which the Inferior has been told to end, or "".
func (r *Relationship) orderedState() btpxml.State {
	switch r.Order {
	case btpxml.Confirm:
		return btpxml.StateConfirmed
	case btpxml.Cancel:
		return btpxml.StateCancelled
	default:
		return ""
	}
}

// forgetAttempts is for a hold whose state is known.
func (s *Steps) forgetAttempts() {
	s.MayHaveRun = false
	s.Doubted = false
	s.Open = nil
	s.FirstSent = time.Time{}
	s.LastHeard = time.Time{}
}

// takeLateResult takes the Result of a step that the Inferior no longer needs. It matters if it shows a hold
// that nobody knew of, or an end other than the one that is recorded.
func (n *Node) takeLateResult(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	holds := result.Step == steps.Prepare && (result.Verdict == steps.Held || result.Verdict == steps.MustCancel)
	switch {
	case !n.Follows(HearsLateAnswers):
	case s.Shape == steps.Final:
		n.takeLateFinalResult(r, result)
	case holds && s.Held && s.Reported:
		s.Reported = false
		n.keepAnswerAsOffer(r, result)
	case holds && !s.Held && (!s.Reported || s.Inferior.State == btpxml.StateHazard):
		n.takeLateHold(now, r, result)
	case result.Verdict == steps.Confirmed:
		r.endHold(btpxml.StateConfirmed, result)
	case result.Verdict == steps.Cancelled && (result.Step != steps.Prepare || !s.Held):
		r.endHold(btpxml.StateCancelled, result)
	}
}

// HoldReport says from outside what state an Inferior's hold is in, as the application's webhook may know. It must
// have passed its Check.
type HoldReport steps.Report

func (report HoldReport) giveTo(n *Node, now time.Time, _ *Response) error {
	n.advance(now)
	r := n.Find(report.Inferior)
	switch {
	case r == nil:
		return fmt.Errorf("no Inferior %q is enrolled", clip(report.Inferior))
	case r.Steps == nil:
		return fmt.Errorf("%s is a BTP participant, and only it can say what state it is in", r.Name())
	case !n.Follows(RunsShapes):
		return errUpgrading
	}
	result := r.Steps.resultOfReport(report.Is)
	if err := r.checkReport(result); err != nil {
		return err
	}
	n.changeSteps(now, r, func() { n.takeReport(now, r, result) })
	n.advance(now)
	return nil
}

// resultOfReport reads a report as the answer to the step under way. Between steps it is read as during prepare.
func (s *Steps) resultOfReport(is steps.Verdict) steps.Result {
	step := s.neededStep()
	if step == "" || s.Shape.Name(step) == "" {
		step = steps.Prepare
	}
	reason := "a report says that it is " + string(is)
	return steps.Result{Step: step, Number: s.Calls, Verdict: s.read(step, is), Error: reason}
}

// checkReport refuses a report that could only be passed over, and whose sender would believe that it counted.
func (r *Relationship) checkReport(result steps.Result) error {
	s := r.Steps
	state := s.Inferior.State
	ended := state == btpxml.StateConfirmed || state == btpxml.StateCancelled || state == btpxml.StateResigned
	is := result.Verdict
	if is == steps.Held && s.Shape != steps.Hold {
		is = steps.Confirmed
	}
	switch {
	case is == steps.Confirmed && s.Shape == steps.Final && s.Calls == 0:
		return fmt.Errorf("the final of %s has not been sent", r.Name())
	case !ended || !statesHold(is) || string(is) == string(state):
		return nil
	case is == steps.Held || r.contradicts():
		return fmt.Errorf("%s has ended as %s already", r.Name(), state)
	default:
		return nil
	}
}

func (n *Node) takeReport(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	state := s.Inferior.State
	unanswered := !s.Held && (s.Inferior.Task() != NoTask || state == btpxml.StateActive || state == btpxml.StateHazard)
	switch {
	case !statesHold(result.Verdict):
		s.MayHaveRun = s.MayHaveRun || (result.Verdict == steps.Pending && unanswered && s.Calls > 0 && s.HTTP)
	case s.Shape == steps.Final && unanswered:
		n.answerForFinal(now, r, result)
	case result.Verdict != steps.Held:
		s.Reported = s.Reported || unanswered
		r.endHold(btpxml.State(result.Verdict), result)
	case result.Step != steps.Prepare && !unanswered:
		if s.Calls > s.CallsBeforeKey {
			n.takeHoldState(now, r, result)
		}
	case unanswered && state == btpxml.StateHazard:
		s.Reported = true
		n.takeLateHold(now, r, result)
	case unanswered && s.Inferior.Task() != TaskConfirm:
		s.Reported = true
		n.takeOffer(now, r, result)
		n.cancelLateWork(r)
	case s.Shape != steps.Hold && state == btpxml.StateCancelled:
		r.endHold(btpxml.StateConfirmed, result)
	}
}
