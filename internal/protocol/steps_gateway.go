package protocol

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

// The answer to a plain URL may be a gateway's. A proxy says 404 while the service behind it restarts, and 503
// after it has lost the response. Far more often both mean what they say. So neither a 404 on a hold's cancel nor a
// 503 on its prepare delays or changes the outcome: the Inferior reports that it has cancelled, the calls go on, and
// an operator is told if the doubt remains.

// notFoundWait is how long a 404 is repeated, which covers the restart of a service.
const notFoundWait = 10 * time.Second

// gatewayDoubts is what a gateway's answers have left open.
type gatewayDoubts struct {
	// Doubted says that a hold's prepare got 503, and has had no answer since.
	Doubted bool `json:"doubted,omitempty"`
	// EndingMayHaveRun says that a confirm or a cancel may have had its effect, though it failed.
	EndingMayHaveRun bool `json:"endingMayHaveRun,omitempty"`
	// DoubtBegan is when the present series of 404s began, or the repeats of a Doubted prepare in order to cancel.
	DoubtBegan time.Time `json:"doubtBegan,omitzero"`
	// HoldMayBeLeft says that the calls have ended with the doubt still there.
	HoldMayBeLeft bool `json:"holdMayBeLeft,omitempty"`
}

// onlyDoubtsRemain tells whether an Inferior that is cancelling would have finished, were its answers the service's.
func (s *Steps) onlyDoubtsRemain() bool {
	if s.Held {
		return s.Shape == steps.Hold && !s.DoubtBegan.IsZero()
	}
	return s.Doubted && !s.mayHaveActed()
}

func (s *Steps) doubtPrepare(now time.Time) {
	s.Doubted = true
	if !s.mayHaveActed() {
		s.LastHeard = now
	}
}

// notFoundHasLasted starts the clock, if this 404 is the first.
func (s *Steps) notFoundHasLasted(now time.Time) bool {
	s.DoubtBegan = cmp.Or(s.DoubtBegan, now)
	return reached(now, s.DoubtBegan.Add(notFoundWait))
}

// takeNotFound takes a 404 on confirm, cancel or undo.
func (n *Node) takeNotFound(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	freesHold := result.Step == steps.Cancel && s.Shape == steps.Hold
	explained := s.EndingMayHaveRun || len(s.Open) > 0 || reached(now, r.Expires)
	switch {
	case freesHold && explained:
		s.Inferior.Applied(now)
	case !s.notFoundHasLasted(now):
		n.repeatLater(now, r, result)
		repeatBy(r, s.DoubtBegan.Add(notFoundWait), result)
	case freesHold:
		r.leaveHold(now)
	default:
		s.failForGood(now, result.Step, result.Error)
	}
}

// limitDoubt ends the repeats of a prepare that has had only a gateway's answers, and is to be cancelled. Until
// then, the time limit bounds them.
func (n *Node) limitDoubt(now time.Time, r *Relationship, last steps.Result) {
	s := r.Steps
	if s.Inferior.Task() != TaskCancel {
		return
	}
	s.DoubtBegan = cmp.Or(s.DoubtBegan, now)
	if limit := s.DoubtBegan.Add(cmp.Or(n.AttentionAfter, DefaultAttentionAfter)); reached(now, limit) {
		r.leaveHold(now)
	} else {
		repeatBy(r, limit, last)
	}
}

func (r *Relationship) leaveHold(now time.Time) {
	if !r.Steps.Halted {
		r.Resolved = false // an operator who gave up before the hold came has not dealt with it
	}
	r.Steps.HoldMayBeLeft = true
	r.Steps.halt(now)
}

// mayHaveLeftHold tells whether an operator has yet to look for a hold of an Inferior that counts as cancelled.
func (r *Relationship) mayHaveLeftHold() bool {
	return r.Steps != nil && r.Steps.HoldMayBeLeft && r.Steps.Inferior.Task() == TaskCancel && !r.Resolved
}

// whyHoldMayBeLeft is for an Inferior with HoldMayBeLeft.
func (s *Steps) whyHoldMayBeLeft() string {
	if s.Held {
		return "its cancel kept getting 404, and nothing explains why the hold should be gone"
	}
	return "its prepare got 503, which may hide a hold, and no repeat was answered"
}
