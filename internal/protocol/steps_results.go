package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// heardPending stands in a Delivery for a service's answer that it has yet to act.
const heardPending btpxml.Kind = "pending"

// takeResults takes the Results of calls, in any order. That of an HTTP call may come any number of times, or never.
func (n *Node) takeResults(now time.Time, results []steps.Result) {
	for _, result := range results {
		if r := n.Find(result.InferiorID); r != nil && r.Steps != nil {
			earlier := r.Reason()
			n.changeSteps(now, r, func() { n.takeResult(now, r, result) })
			if r.Reason() != earlier {
				n.keepCause(r.Steps, result.Cause)
			}
		}
	}
	n.advance(now)
}

func (n *Node) takeResult(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	awaited := result.Step == s.neededStep()
	result.Verdict = s.read(result.Step, result.Verdict)
	s.closeAttempt(result)
	if result.Step != steps.Prepare && result.Number <= s.CallsBeforeKey && !succeeded(result) {
		return // the attempt with the new key will tell
	}
	if n.description(r).Service != "" && result.Verdict != steps.Skipped {
		n.noteServiceAnswer(r, result)
	}
	switch {
	case !awaited:
		n.takeLateResult(now, r, result)
	case statesHold(result.Verdict):
		n.takeHoldState(now, r, result)
	case result.Step == steps.Prepare:
		n.prepareFailed(now, r, result)
	default:
		n.endingFailed(now, r, result)
	}
}

// read gives one Verdict to all that mean the same for a step of this Inferior.
func (s *Steps) read(step steps.Step, verdict steps.Verdict) steps.Verdict {
	preparesHold := step == steps.Prepare && s.Shape == steps.Hold
	switch {
	case verdict == steps.Done:
		return step.State()
	case verdict == steps.Unknown, verdict == steps.Unavailable && !preparesHold:
		return steps.Failed
	case step != steps.Prepare || preparesHold:
		return verdict
	case verdict == steps.Confirmed:
		return steps.Held // a do or a final has done all that it is for
	case verdict == steps.NotFound:
		return steps.Refused
	case s.Shape == steps.Final && verdict == steps.Refused && !s.HTTP:
		return steps.Cancelled // the activity promises that the act has not happened, and will not
	case s.Shape == steps.Final && verdict == steps.MustCancel:
		return steps.Hazard
	default:
		return verdict
	}
}

func succeeded(result steps.Result) bool { return result.Verdict == result.Step.State() }

func (s *Steps) closeAttempt(result steps.Result) {
	s.Running = false
	s.Open = slices.DeleteFunc(slices.Clone(s.Open), func(number int) bool { return number == result.Number || !s.HTTP })
	if result.Verdict != steps.Skipped && result.Number > s.CallsBeforeKey && !s.Mending {
		s.Retrying = false
	}
}

func (n *Node) noteServiceAnswer(r *Relationship, result steps.Result) {
	s := r.Steps
	s.Rule = cmp.Or(clip(result.Rule), s.Rule)
	s.ServiceMissing = result.Verdict == steps.ServiceMissing
	n.addToOffer(r, result)
	switch {
	case result.Step != s.neededStep(), result.Verdict == steps.NotRun, s.ServiceMissing:
	case result.Verdict == steps.Pending:
		s.PendingRequest = result.Request
	default:
		s.PendingRequest = ""
	}
}

// prepareFailed takes the Result of a prepare, a do or a final that does not say what is held.
func (n *Node) prepareFailed(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	switch {
	case result.Verdict == steps.Resigned:
		s.MayHaveRun = false
		s.Inferior.Resign(now)
	case result.Verdict == steps.Hazard:
		s.prepareEndsUnknown(now, btpxml.HazardMixed, result.Error)
	case s.HTTP:
		n.requestToPrepareFailed(now, r, result)
	default:
		n.activityToPrepareFailed(now, r, result)
	}
}

func (n *Node) activityToPrepareFailed(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	if result.Verdict == steps.Failed || result.Verdict == steps.Refused {
		// An activity that fails may have done part of its work.
		s.MayHaveRun = true
		s.FailedTries += n.activityTries(r)
		n.cancelLateWork(r)
		if result.Verdict == steps.Refused || (s.Shape != steps.Final && n.prepareTriesLeft(r) <= 0) {
			s.Inferior.Decide(now, btpxml.DecisionCancel, result.Error)
			return
		}
	}
	n.repeatLater(now, r, result)
	if n.prepareIsOutOfTime(r, result) {
		s.Inferior.Decide(now, btpxml.DecisionCancel, result.Error)
	}
}

func (n *Node) requestToPrepareFailed(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	switch result.Verdict {
	case steps.Failed:
		s.MayHaveRun = true
	case steps.Pending:
		s.MayHaveRun = true
		s.LastHeard = now
	case steps.Unavailable:
		s.doubtPrepare(now)
	case steps.Unrepeatable:
		// The attempt before may only be slow, so it is given until the next repeat.
		if s.FailedTries++; s.FailedTries == 1 && !s.MayHaveRun && len(s.Open) > 0 {
			return
		}
		s.MayHaveRun = true
	case steps.Refused, steps.NotFound, steps.Unsendable:
		if s.takeRefusal(now, result) {
			return
		}
	default:
	}
	switch {
	case result.Verdict == steps.Unrepeatable, result.Verdict == steps.Failed && result.Keyless:
		s.prepareEndsUnknown(now, btpxml.HazardPossible,
			"a "+s.Shape.Name(steps.Prepare)+" may have run, and has no key by which to repeat it safely: "+result.Error)
	case result.Verdict == steps.Unsendable:
		s.prepareEndsUnknown(now, btpxml.HazardPossible,
			"a "+s.Shape.Name(steps.Prepare)+" may have run, and cannot be sent again: "+result.Error)
	default:
		n.repeatLater(now, r, result)
		n.limitUncertainty(now, r, result)
	}
}

// takeRefusal has the Inferior refuse, unless an earlier attempt may have run. It tells whether nothing can be held.
func (s *Steps) takeRefusal(now time.Time, result steps.Result) bool {
	if s.mayHaveActed() {
		return false
	}
	s.Inferior.Decide(now, btpxml.DecisionCancel, result.Error)
	// After a 503, a 404 may be the same gateway's.
	if result.Verdict != steps.NotFound || s.notFoundHasLasted(now) {
		s.Doubted = false
	}
	return !s.Doubted
}

// prepareEndsUnknown is for a prepare that may have run, and will not be sent again.
func (s *Steps) prepareEndsUnknown(now time.Time, level btpxml.HazardLevel, problem string) {
	if s.Shape == steps.Final {
		// Only its answer decides, so an operator has to give that.
		s.MayHaveRun = true
		s.Inferior.Reason = clip(problem)
		s.halt(now)
		return
	}
	s.Inferior.Hazard(now, level, problem)
}

// limitUncertainty has a prepare that may have run become a hazard, once an operator should know. Only a
// failure does that, so after an outage here the peer is always asked once more.
func (n *Node) limitUncertainty(now time.Time, r *Relationship, last steps.Result) {
	s := r.Steps
	switch {
	case !s.mayHold(), s.Shape == steps.Final, s.Mending, s.Halted:
		return
	case last.Verdict == steps.Skipped, last.Verdict == steps.ServiceMissing:
		return
	case !s.mayHaveActed():
		n.limitDoubt(now, r, last)
		return
	}
	since := slices.MaxFunc([]time.Time{s.FirstSent, s.LastHeard}, time.Time.Compare)
	switch limit := since.Add(cmp.Or(n.AttentionAfter, DefaultAttentionAfter)); {
	case !reached(now, limit):
		repeatBy(r, limit, last)
	case s.Shape == steps.Booking:
		// A booking does not free itself, so the repeats go on in order to undo it.
		s.Inferior.cancel("a do may have made a booking, and no repeat has succeeded: " + last.Error)
		s.Mending = true
		n.recordEnding(now, r, btpxml.Hazard, btpxml.HazardPossible)
	default:
		s.Inferior.Hazard(now, btpxml.HazardPossible,
			"a prepare may have made a hold, and no repeat has succeeded: "+last.Error)
	}
}

// endingFailed takes the Result of a confirm or a cancel that does not say what is held.
func (n *Node) endingFailed(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	switch result.Verdict {
	case steps.Hazard:
		s.failForGood(now, result.Step, result.Error)
	case steps.Unsendable:
		s.cannotSend(now, result.Step, result.Error)
	case steps.NotFound:
		n.takeNotFound(now, r, result)
	case steps.Skipped:
	default:
		s.EndingMayHaveRun = s.EndingMayHaveRun || (s.HTTP && result.Verdict == steps.Failed)
		s.DoubtBegan = time.Time{}
		n.repeatLater(now, r, result)
		if r.GaveUp && !s.Held {
			s.halt(now) // no hold is known, so the cancel after a given-up prepare has one chance
		}
	}
}

func (s *Steps) failForGood(now time.Time, step steps.Step, problem string) {
	s.FailedStep = step
	s.Inferior.Hazard(now, btpxml.HazardMixed, problem)
}

// cannotSend is for a confirm or a cancel that lacks a value. If a report stood for prepare's answer, the value may
// be in the real one, which a repeat of prepare fetches.
func (s *Steps) cannotSend(now time.Time, step steps.Step, problem string) {
	if !s.Reported {
		s.failForGood(now, step, problem)
		return
	}
	s.Held = false
	s.MayHaveRun = true
	s.FirstSent = now
}

// repeatLater counts the wait before the repeat from now, since the call is no longer in flight.
func (n *Node) repeatLater(now time.Time, r *Relationship, result steps.Result) {
	s, d := r.Steps, &r.Delivery
	if result.Verdict == steps.Skipped || d.Kind == "" {
		return
	}
	if result.Verdict == steps.Pending {
		d.clearFailures()
		d.noteAnswer(heardPending)
	} else {
		d.fail(result.Error)
		s.Retrying = s.Retrying && !d.Stuck()
		if result.Number > s.CallsBeforeCancel {
			s.Turn.HoldsUpUntil = time.Time{}
		}
	}
	d.Attempts = max(d.Attempts-1, 0)
	d.scheduleRepeat(now, n.ID, true)
	r.obeyRetryAfter(now, result)
}

// repeatBy brings a repeat forward to a limit, unless the peer has asked for a wait.
func repeatBy(r *Relationship, limit time.Time, last steps.Result) {
	if r.Delivery.Kind != "" && last.RetryAfter == 0 {
		r.Delivery.Due = earliest(r.Delivery.Due, limit)
	}
}
