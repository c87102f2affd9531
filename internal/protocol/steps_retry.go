package protocol

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	// triesPerRepeat is how often Temporal tries an activity that has failed before, which adds nothing to
	// history. The first try stands alone, so that its error shows at once.
	triesPerRepeat = 3
	// exactRepeats is how many calls keep to a pause that the user has chosen, however short. Each adds to history, so
	// later ones come no sooner than a message would.
	exactRepeats = 10
)

func (n *Node) activityCall(r *Relationship, work steps.Work) *steps.ActivityCall {
	call := &steps.ActivityCall{Activities: *n.description(r).Activities, Work: work, Tries: n.activityTries(r)}
	if r.Delivery.Kind == btpxml.Prepare {
		call.FailedTries = r.Steps.FailedTries
		call.FirstTried = r.Steps.FirstTried
	} else if failures := r.Delivery.Failures; failures > 0 {
		call.FailedTries = 1 + (failures-1)*triesPerRepeat
	}
	return call
}

// activityTries returns the Tries of the relationship's present call.
func (n *Node) activityTries(r *Relationship) int {
	switch {
	case r.Delivery.Kind != btpxml.Prepare && r.Delivery.Failures == 0:
		return 1
	case r.Delivery.Kind != btpxml.Prepare:
		return triesPerRepeat
	case r.Steps.FailedTries == 0, r.Steps.Shape == steps.Final:
		return 1
	default:
		return max(min(n.prepareTriesLeft(r), triesPerRepeat), 1)
	}
}

func (n *Node) prepareTriesLeft(r *Relationship) int {
	policy := n.description(r).Activities.OptionsOf(steps.Prepare).Retry
	return cmp.Or(policy.MaximumAttempts, steps.DefaultAttempts) - r.Steps.FailedTries
}

// noteFirstTry starts the clock of a prepare that has a time-out for all of its attempts.
func (s *Steps) noteFirstTry(now time.Time, call steps.Call) {
	if call.Activity != nil && call.Activity.OptionsOf(call.Step).ScheduleToClose > 0 {
		s.FirstTried = cmp.Or(s.FirstTried, now)
	}
}

// prepareIsOutOfTime tells whether the user's time-outs leave no room for the repeat of a prepare activity that has
// just been made due. A final is repeated whatever they are.
func (n *Node) prepareIsOutOfTime(r *Relationship, last steps.Result) bool {
	o := n.description(r).Activities.OptionsOf(steps.Prepare)
	switch {
	case r.isFinal() || r.Delivery.Kind != btpxml.Prepare:
		return false
	case last.Verdict == steps.NotRun && o.ScheduleToStart > 0:
		return true
	default:
		return o.ScheduleToClose > 0 && reached(r.Delivery.Due, r.Steps.FirstTried.Add(time.Duration(o.ScheduleToClose)))
	}
}

// obeyRetryAfter moves a repeat to the time that a Result asks for. A peer can only put it off.
func (r *Relationship) obeyRetryAfter(now time.Time, result steps.Result) {
	asked := now.Add(time.Duration(result.RetryAfter))
	exact := !r.Steps.HTTP && r.Delivery.Attempts <= exactRepeats
	if result.RetryAfter > 0 && (exact || r.Delivery.Due.Before(asked)) {
		r.Delivery.Due = asked
	}
}
