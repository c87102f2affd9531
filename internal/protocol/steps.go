package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// Steps is the Inferior's side of a Relationship, where the node plays that side itself.
//
// The two sides hand each other their messages directly. They are stored together, so neither can know
// what the other has lost. The Relationship's Delivery paces the call that the Inferior's Task needs,
// which gives a call the repeats, the last error and the attention of any message.
type Steps struct {
	// Description is an index into Node.Descriptions.
	Description int      `json:"description"`
	HTTP        bool     `json:"http,omitempty"`
	Inferior    Inferior `json:"inferior"`
	// Told is the last of the Relationship's orders that the Inferior has been given.
	Told btpxml.Kind `json:"told,omitempty"`

	// Held says that prepare has succeeded, or that there is none. Its offer is the Relationship's.
	Held bool `json:"held,omitempty"`
	// OfferAbridged says that only some fields of the offer could be kept, or none.
	OfferAbridged bool `json:"abridged,omitempty"`
	// MayHaveRun says that some attempt at prepare may have made a hold that we know nothing of.
	MayHaveRun bool `json:"mayHaveRun,omitempty"`
	// Open holds the numbers of the attempts at prepare that have no Result yet. Any of them may run.
	Open []int `json:"open,omitempty"`
	// FirstSent is when the first HTTP prepare that may have run was sent.
	FirstSent time.Time `json:"firstSent,omitzero"`

	// Calls counts the calls made, and FailedTries the failed tries of a prepare activity.
	Calls       int `json:"calls,omitempty"`
	FailedTries int `json:"failedTries,omitempty"`
	// Running says that an activity is pending in this run of the workflow.
	Running bool `json:"running,omitempty"`
}

// mayHold tells whether there may be anything to cancel.
func (s *Steps) mayHold() bool {
	return s.Held || s.MayHaveRun || len(s.Open) > 0
}

// owedCall returns the step that the Inferior's Task needs next, as the message of the same name, or "".
//
// A cancel never overtakes a prepare that has not answered. An HTTP hold can be named only by its offer,
// so there prepare is repeated until it succeeds. An activity finds its hold by the Inferior's identifier.
func (s *Steps) owedCall() btpxml.Kind {
	switch s.Inferior.Task() {
	case TaskPrepare:
		return btpxml.Prepare
	case TaskConfirm:
		return btpxml.Confirm
	case TaskCancel:
		if !s.Held && (s.HTTP || len(s.Open) > 0) {
			return btpxml.Prepare
		}
		return btpxml.Cancel
	default:
		return ""
	}
}

// followOrders lets every Inferior that is made of steps take its latest order and the passing of time.
// What one then reports can change the orders of all. It tells whether any had something to take.
func (n *Node) followOrders(now time.Time) (changed bool) {
	for again := len(n.Descriptions) > 0; again; {
		again = false
		for _, r := range n.Inferiors {
			if s := r.Steps; s != nil && (s.Told != r.Order || r.OwedLastMessage || reached(now, s.offerExpiry())) {
				n.changeSteps(now, r, func() {})
				again = true
				changed = true
			}
		}
	}
	return changed
}

// offerExpiry returns when the Inferior will cancel alone, or zero.
func (s *Steps) offerExpiry() time.Time {
	if s.Inferior.prepared() {
		return s.Inferior.Offer.Expires
	}
	return time.Time{}
}

// changeSteps gives the Inferior its order, makes a change to it, and records what it has to report.
// Every change goes through here, so that none escapes the Revision.
func (n *Node) changeSteps(now time.Time, r *Relationship, change func()) {
	s := r.Steps
	i := &s.Inferior
	before := *s
	if s.Told != r.Order {
		s.Told = r.Order
		i.Receive(now, n.messageFor(r, r.Order))
	}
	change()
	i.Tick(now)
	n.endImpossibleTask(now, r)
	n.keepReason(s, before.Inferior.Reason)
	// The Relationship has the terms, and no report is ever sent.
	i.TaskQualifiers = nil
	i.Delivery = Delivery{}
	if i.Progress != before.Inferior.Progress || s.Held != before.Held || s.MayHaveRun != before.MayHaveRun {
		n.Revision++
	}

	switch report := i.reportKind(); {
	case report == btpxml.Prepared && r.Report == "":
		n.recordStepsVote(now, r)
	case report != btpxml.Prepared && report != "":
		n.recordEnding(now, r, report, i.Level)
	}
	n.changeRelationship(now, r, func() { r.OwedLastMessage = false })
}

// endImpossibleTask ends a Task for which there is no call to make.
func (n *Node) endImpossibleTask(now time.Time, r *Relationship) {
	s := r.Steps
	step := steps.Step(s.owedCall())
	switch {
	case s.Inferior.Task() == TaskCancel && !s.mayHold():
		s.Inferior.Applied(now)
	case s.HTTP && (step == steps.Confirm || step == steps.Cancel):
		if _, err := n.description(r).HTTP.Of(step).FillURL(steps.Offer.In(r.Offer)); err != nil {
			s.Inferior.Hazard(now, btpxml.HazardMixed, string(step)+" cannot be sent: "+err.Error())
		}
	}
}

// keepReason charges a new reason to the budget, since a peer writes it. To be told to cancel is no reason
// of the Inferior's own.
func (n *Node) keepReason(s *Steps, earlier string) {
	i := &s.Inferior
	switch {
	case i.Reason == earlier:
	case i.cancels() && i.Order == btpxml.DecisionCancel:
		i.Reason = earlier
	default:
		cost := n.Budget.beginChange()
		cost.text(1, "reason", i.Reason)
		if !n.Budget.accept(cost, MaxEnrolmentBytes) {
			i.Reason = "the reason could not be kept: the transaction has reached its limit"
		}
	}
}

// recordStepsVote gives both sides the same expiry, which an inferior-timeout would round to seconds.
func (n *Node) recordStepsVote(now time.Time, r *Relationship) {
	n.recordVote(now, r, btpxml.Message{Kind: btpxml.Prepared, Qualifiers: r.Offer})
	if expires := r.Steps.offerExpiry(); !expires.IsZero() {
		r.Expires = expires
		r.Hold = expires.Sub(now)
		r.Intent = btpxml.DecisionCancel
	}
}

func (n *Node) description(r *Relationship) steps.Inferior {
	return n.Descriptions[r.Steps.Description]
}

// stepsQualifiers returns the inferior-timeout that an Inferior made of steps would have stated.
func (r *Relationship) stepsQualifiers() btpxml.Qualifiers {
	if r.Steps == nil || r.Expires.IsZero() {
		return nil
	}
	return btpxml.Qualifiers{btpxml.InferiorTimeout(r.Hold, r.Intent)}
}

// owesCalls tells whether some step has yet to succeed. One can still after its Inferior has reported.
func (n *Node) owesCalls() bool {
	return slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool { return r.Steps != nil && r.Delivery.Kind != "" })
}

// nextStepsExpiry returns when the next offer of an Inferior made of steps runs out, or zero for never.
func (n *Node) nextStepsExpiry() (next time.Time) {
	for _, r := range n.Inferiors {
		if r.Steps != nil {
			next = earliest(next, r.Steps.offerExpiry())
		}
	}
	return next
}

// checkStepsUnderstand refuses a qualifier that must be understood, for an Inferior that knows only terms.
func checkStepsUnderstand(r *Relationship, qualifiers btpxml.Qualifiers) (btpxml.Message, bool) {
	if r.Steps == nil {
		return btpxml.Message{}, false
	}
	if _, given := qualifiers.Find(btpxml.ExtensionNamespace, string(steps.Terms)); given && steps.Terms.In(qualifiers) == nil {
		return Fault(btpxml.Message{InferiorID: r.ID}, btpxml.FaultGeneral, "the terms for %s are not JSON", r.Name()), true
	}
	return Unsupported(btpxml.Message{InferiorID: r.ID, Qualifiers: qualifiers}, func(q btpxml.Qualifier) bool {
		return q.Namespace() == btpxml.ExtensionNamespace && q.Name() == string(steps.Terms)
	})
}
