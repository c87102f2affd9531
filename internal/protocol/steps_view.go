package protocol

import (
	"cmp"

	"github.com/temporal-btp/btp"
)

// addStepsView adds what only an Inferior made of steps has.
func (n *Node) addStepsView(view *btp.InferiorStatus, r *Relationship) {
	s, description := r.Steps, n.description(r)
	view.Shape = s.Shape.String()
	view.Service = description.Service
	view.Rule = s.Rule
	view.ErrorType, view.ErrorDetails = r.Cause().Type, r.Cause().Details
	view.After = description.After
	if s.WaitsFor > 0 && s.awaitsTurn() && !r.callsAreStopped() {
		view.WaitsFor = n.Inferiors[s.WaitsFor-1].Name()
	}
	if s.HoldMayBeLeft && s.Inferior.Task() == TaskCancel {
		view.Resolved = r.Resolved
		view.Delivery.LastError = cmp.Or(view.Delivery.LastError, s.whyHoldMayBeLeft())
	}
}

// offersRetry tells whether a retry that names the Inferior could get it past a failure.
func (r *Relationship) offersRetry() bool {
	s := r.Steps
	return s != nil && (s.FailedStep != "" || r.hasFailedStep()) && !s.Retrying && r.checkRetry() == nil
}

// stepsNeed returns what has gone wrong, if an Inferior has one of the needs that concern steps.
func (n *Node) stepsNeed(r *Relationship, code string) (problem string, has bool) {
	switch {
	case code == NeedServiceMissing && r.lacksService(), code == NeedFinalUnanswered && r.ID == n.Final.ID:
		return cmp.Or(r.Delivery.Problem(), r.Reason()), true
	case code == NeedHoldLeft && r.mayHaveLeftHold():
		return r.Steps.whyHoldMayBeLeft(), true
	default:
		return "", false
	}
}
