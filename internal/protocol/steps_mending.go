package protocol

import (
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// lateAnswerWait is how long a node stays open for the answer to a request that it no longer repeats. It covers
// a short chain of requests that each take as long as they may.
const lateAnswerWait = 2 * time.Minute

// mending is what becomes of an Inferior's calls after trouble, or after an operator has stepped in.
type mending struct {
	// FailedStep is the confirm or cancel that has failed for good.
	FailedStep steps.Step `json:"failedStep,omitempty"`
	// Halted says that no more calls are made. Those that are out are heard until ListensUntil.
	Halted       bool      `json:"halted,omitempty"`
	ListensUntil time.Time `json:"listensUntil,omitzero"`
	// Mending says that calls go on although the Inferior has been reported as trouble, or given up. Mended says
	// that it has since ended as it was told to. The outcome stays mixed.
	Mending bool `json:"mending,omitempty"`
	Mended  bool `json:"mended,omitempty"`
	// Retrying says that an operator's retry is under way, so that a repeat of it adds no key. That lasts until its
	// first Result or, for a step that had failed for good, until it ends or keeps failing.
	Retrying bool `json:"retrying,omitempty"`
}

func (r *Relationship) callsAreStopped() bool {
	return r.Steps.Halted || (r.GaveUp && !r.Steps.Mending)
}

func (s *Steps) halt(now time.Time) {
	s.Halted = true
	if s.HTTP && len(s.Open) > 0 {
		s.ListensUntil = now.Add(lateAnswerWait)
	}
}

// haltSteps is for an operator who has given up on an Inferior, or dealt with its trouble.
func (n *Node) haltSteps(now time.Time, r *Relationship) {
	if r.Steps != nil && r.Steps.Inferior.Task() != NoTask && n.Follows(HearsLateAnswers) {
		n.changeSteps(now, r, func() { r.Steps.halt(now) })
	}
}

// cancelLateWork takes up the calls again, if a prepare has left work behind after they were stopped.
func (n *Node) cancelLateWork(r *Relationship) {
	s := r.Steps
	if r.callsAreStopped() && s.Inferior.Task() == TaskCancel && n.Follows(HearsLateAnswers) {
		s.Halted = false
		s.Mending = true
	}
}

// takeLateHold cancels a hold that turns up after its Inferior has ended. One that was to confirm, on a report's
// word, stays with the operator.
func (n *Node) takeLateHold(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	if r.Order == btpxml.Confirm {
		return
	}
	s.Inferior.State = btpxml.StateCancelling
	s.Halted = false
	s.Mending = true
	n.takeOffer(now, r, result)
	if r.contradicts() {
		n.changeRelationship(now, r, func() { r.Resolved = false })
	}
}

// finishMending closes the trouble with an Inferior that has ended as it was told to after all.
func (r *Relationship) finishMending() {
	s := r.Steps
	if !s.Mending || s.Inferior.Task() != NoTask {
		return
	}
	s.Mending = false
	s.Retrying = false
	if r.contradicts() && s.Inferior.State == r.orderedState() {
		s.Mended = true
		r.Resolved = true
	}
}

// StepRetry makes what one Inferior is owed due now. A confirm or a cancel gets a new idempotency key, and runs
// again even if it has failed for good.
type StepRetry struct{ InferiorID string }

func (retry StepRetry) giveTo(n *Node, now time.Time, _ *Response) error {
	n.advance(now)
	r := n.Find(retry.InferiorID)
	switch {
	case r == nil:
		return fmt.Errorf("no Inferior %q is enrolled", clip(retry.InferiorID))
	case !n.Follows(RunsShapes):
		return errUpgrading
	case r.Steps != nil && (r.Steps.Mended || (r.Steps.Retrying && !r.Resolved)):
		return nil
	}
	if err := r.checkRetry(); err != nil {
		return err
	}
	if r.Steps != nil {
		n.changeSteps(now, r, r.runAgain)
	}
	r.Delivery.makeDue(now)
	n.advance(now)
	return nil
}

// checkRetry says why an Inferior cannot be retried by name.
func (r *Relationship) checkRetry() error {
	s := r.Steps
	switch {
	case r.Resolved:
		return fmt.Errorf("an operator has resolved %s already", r.Name())
	case s == nil && r.Delivery.Kind == "":
		return fmt.Errorf("%s is a BTP participant, and is owed no message", r.Name())
	case s == nil:
		return nil
	case s.neededStep() == steps.Prepare, s.Inferior.State == btpxml.StateHazard && s.FailedStep == "":
		return fmt.Errorf("the %s of %s never gets a new key, since that could do its work twice",
			s.Shape.Name(steps.Prepare), r.Name())
	case s.awaitsTurn():
		return fmt.Errorf("%s has not been called yet: it waits for another Inferior", r.Name())
	case s.neededStep() == "" && s.FailedStep == "":
		return fmt.Errorf("%s has no confirm, cancel or undo that has failed", r.Name())
	default:
		return nil
	}
}

func (r *Relationship) runAgain() {
	s := r.Steps
	if s.Inferior.Task() == NoTask {
		s.Inferior.State = btpxml.StateCancelling
		if s.FailedStep == steps.Confirm {
			s.Inferior.State = btpxml.StateConfirming
		}
		s.Mending = true
	}
	s.FailedStep = ""
	s.Halted = false
	s.DoubtBegan = time.Time{}
	s.Retrying = true
	s.renewKey()
}

// lookForLeftHolds repeats the calls, with their keys, that ended with a hold in doubt.
func (n *Node) lookForLeftHolds(now time.Time) {
	for _, r := range n.Inferiors {
		if r.mayHaveLeftHold() && r.Steps.Halted {
			n.changeSteps(now, r, func() {
				r.Steps.Halted = false
				r.Steps.DoubtBegan = time.Time{}
			})
		}
	}
}

// WantsStopped tells whether the activity of a call is to be asked to stop: its Inferior is being cancelled, has
// ended in another way, or has been given up. Its Result is still needed.
func (n *Node) WantsStopped(call steps.Call) bool {
	if !n.Follows(StopsActivities) {
		return false
	}
	r := n.Find(call.InferiorID)
	s := r.Steps
	switch {
	case r.callsAreStopped():
		return true
	case call.Step != steps.Prepare:
		return call.Step != s.neededStep()
	default:
		// After a new run has lost sight of an attempt, prepare is repeated once so that cancel cannot overtake it.
		return s.Inferior.cancels() && call.Number <= s.CallsBeforeCancel
	}
}
