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
	Description int `json:"description"`
	// HTTP is set for plain URLs and for a service of the catalogue.
	HTTP     bool        `json:"http,omitempty"`
	Shape    steps.Shape `json:"shape,omitempty"`
	Inferior Inferior    `json:"inferior"`
	// Told is the last of the Relationship's orders that the Inferior has been given.
	Told btpxml.Kind `json:"told,omitempty"`

	// Held says that prepare has succeeded, or that there is none. Its offer is the Relationship's.
	Held bool `json:"held,omitempty"`
	// OfferAbridged says that only some fields of the offer could be kept, or none.
	OfferAbridged bool `json:"abridged,omitempty"`
	// Reported says that a report or an operator has answered for prepare, whose own answer may still come.
	Reported bool `json:"reported,omitempty"`
	// Cause belongs to the Inferior's Reason.
	Cause steps.Cause `json:"cause,omitzero"`

	callAttempts
	serviceProgress
	gatewayDoubts
	ordering
	mending
}

// callAttempts is what is known of the calls that have been made.
type callAttempts struct {
	// Calls counts the calls made, and FailedTries the failed tries of a prepare.
	Calls       int `json:"calls,omitempty"`
	FailedTries int `json:"failedTries,omitempty"`
	// Running says that an activity is pending in this run of the workflow.
	Running bool `json:"running,omitempty"`
	// Open holds the numbers of the attempts that have no Result yet. Any of them may run. Of an activity, only
	// attempts at prepare are listed.
	Open []int `json:"open,omitempty"`
	// MayHaveRun says that some attempt at prepare may have made a hold that we know nothing of.
	MayHaveRun bool `json:"mayHaveRun,omitempty"`
	// FirstSent is when the first HTTP prepare that may have run was sent.
	FirstSent time.Time `json:"firstSent,omitzero"`
	// FirstTried is when a prepare activity was first scheduled, if it has a time-out for all of its attempts.
	FirstTried time.Time `json:"firstTried,omitzero"`
	// LastHeard is when a prepare last answered in a way that only asked for patience.
	LastHeard time.Time `json:"lastHeard,omitzero"`
	// KeyGeneration counts the new idempotency keys of confirm and cancel. The calls up to CallsBeforeKey did not
	// have the present key.
	KeyGeneration  int `json:"keyGeneration,omitempty"`
	CallsBeforeKey int `json:"callsBeforeKey,omitempty"`
	// CallsBeforeCancel is how many calls had been made when the Inferior began to cancel.
	CallsBeforeCancel int `json:"callsBeforeCancel,omitempty"`
}

// serviceProgress is what a service of the catalogue has said last.
type serviceProgress struct {
	// Rule names the rule that matched, or says that none did.
	Rule string `json:"rule,omitempty"`
	// PendingRequest is where the chain of the step under way goes on.
	PendingRequest string `json:"pendingRequest,omitempty"`
	ServiceMissing bool   `json:"serviceMissing,omitempty"`
}

// mayHold tells whether there may be anything to cancel.
func (s *Steps) mayHold() bool { return s.Doubted || s.mayHaveActed() }

// mayHaveActed is mayHold apart from a prepare that got only 503.
func (s *Steps) mayHaveActed() bool { return s.Held || s.MayHaveRun || len(s.Open) > 0 }

// neededStep returns the step that the Inferior's Task needs next, or "".
//
// A cancel never overtakes a prepare that has not answered. An HTTP hold can be named only by its offer,
// so there prepare is repeated until it succeeds. An activity finds its hold by the Inferior's identifier.
func (s *Steps) neededStep() steps.Step {
	switch task := s.Inferior.Task(); {
	case task == NoTask:
		return ""
	case task == TaskPrepare, !s.Held && (s.HTTP || len(s.Open) > 0):
		return steps.Prepare
	case task == TaskConfirm:
		return steps.Confirm
	default:
		return steps.Cancel
	}
}

// owedCall returns the step to call now, as the message of the same name, or "".
func (r *Relationship) owedCall() btpxml.Kind {
	if r.callsAreStopped() || r.Steps.awaitsTurn() {
		return ""
	}
	return btpxml.Kind(r.Steps.neededStep())
}

// prepareMayHaveRun tells whether the call that is owed has to find out what an earlier attempt did.
func (r *Relationship) prepareMayHaveRun() bool {
	s := r.Steps
	return s != nil && r.Delivery.Kind == btpxml.Prepare && ((s.HTTP && s.MayHaveRun) || (r.isFinal() && s.mayHold()))
}

func (r *Relationship) lacksService() bool {
	return r.Steps != nil && r.Steps.ServiceMissing && r.Delivery.Kind != ""
}

// followOrders lets every Inferior that is made of steps take its latest order and the passing of time.
// What one then reports can change the orders of all. It tells whether any had something to take.
func (n *Node) followOrders(now time.Time) (changed bool) {
	for again := len(n.Descriptions) > 0; again; {
		again = false
		for _, r := range n.Inferiors {
			if s := r.Steps; s != nil && (s.Told != r.Order || r.OwedLastMessage || reached(now, n.nextChangeOf(s))) {
				n.changeSteps(now, r, func() {})
				again = true
				changed = true
			}
		}
	}
	return changed
}

// nextChangeOf returns when the passing of time next changes an Inferior, or zero for never.
func (n *Node) nextChangeOf(s *Steps) time.Time {
	next := earliest(s.ListensUntil, s.Turn.HoldsUpUntil)
	if expiry := s.offerExpiry(); !expiry.IsZero() && !n.FinalMayHaveRun() {
		return earliest(next, expiry)
	}
	return next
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
	s.considered = false
	before := *s
	if s.Told != r.Order {
		s.Told = r.Order
		i.Receive(now, n.messageFor(r, r.Order))
	}
	change()
	if !n.FinalMayHaveRun() {
		i.Tick(now)
	}
	n.endTaskWithoutCall(now, r)
	s.followTask(now, &before)
	n.keepReason(s, before.Inferior.Reason)
	// The Relationship has the terms, and no report is ever sent.
	i.TaskQualifiers = nil
	i.Delivery = Delivery{}
	if s.differsDurablyFrom(&before) {
		n.Revision++
	}
	n.recordStepsReport(now, r)
	n.changeRelationship(now, r, func() {
		r.OwedLastMessage = false
		r.finishMending()
	})
}

// differsDurablyFrom tells whether a change must be in history before any call follows from it.
func (s *Steps) differsDurablyFrom(before *Steps) bool {
	return s.Inferior.Progress != before.Inferior.Progress || s.Held != before.Held ||
		s.MayHaveRun != before.MayHaveRun || s.Doubted != before.Doubted || s.KeyGeneration != before.KeyGeneration ||
		s.Turn.Task != before.Turn.Task || s.Halted != before.Halted || s.HoldMayBeLeft != before.HoldMayBeLeft
}

// followTask forgets what concerned only the Task or the step before, and what has had its time.
func (s *Steps) followTask(now time.Time, before *Steps) {
	task := s.Inferior.Task()
	if task == TaskCancel && before.Inferior.Task() != TaskCancel {
		s.CallsBeforeCancel = before.Calls
	}
	if s.neededStep() != before.neededStep() {
		s.PendingRequest = ""
		s.DoubtBegan = time.Time{}
	}
	if task == NoTask {
		s.ServiceMissing = false
	}
	if task != TaskCancel || reached(now, s.Turn.HoldsUpUntil) {
		s.Turn.HoldsUpUntil = time.Time{}
	}
	if len(s.Open) == 0 || reached(now, s.ListensUntil) {
		s.ListensUntil = time.Time{}
	}
}

// endTaskWithoutCall ends a Task for which there is no call to make.
func (n *Node) endTaskWithoutCall(now time.Time, r *Relationship) {
	s := r.Steps
	step := s.neededStep()
	switch {
	case s.Inferior.Task() == TaskCancel && !s.mayHold():
		s.Inferior.Applied(now)
	case s.Inferior.Task() == TaskCancel && s.Shape == steps.Final:
		s.cancelFinal(now)
	case step == "" || step == steps.Prepare || s.awaitsTurn():
	case s.Shape.Name(step) == "":
		s.Inferior.Applied(now)
	case n.description(r).HTTP != nil:
		if _, err := n.description(r).HTTP.Of(step).FillURL(n.fieldsForURLs(r)); err != nil {
			s.cannotSend(now, step, s.Shape.Name(step)+" cannot be sent: "+err.Error())
		}
	}
}

// keepReason charges a new reason to the budget, since a peer writes it. To be told to cancel is no reason
// of the Inferior's own.
func (n *Node) keepReason(s *Steps, earlier string) {
	i := &s.Inferior
	switch {
	case i.Reason == earlier:
	case i.cancels() && i.Order == btpxml.DecisionCancel && !s.Mending:
		i.Reason = earlier
	default:
		s.Cause = steps.Cause{}
		cost := n.Budget.beginChange()
		cost.text(1, "reason", i.Reason)
		if !n.Budget.accept(cost, MaxEnrolmentBytes) {
			i.Reason = "the reason could not be kept: the transaction has reached its limit"
		}
	}
}

// recordStepsReport hands the Relationship what the Inferior has to report, if anything.
func (n *Node) recordStepsReport(now time.Time, r *Relationship) {
	s := r.Steps
	i := &s.Inferior
	cancelling := i.Task() == TaskCancel
	switch report := i.reportKind(); {
	case cancelling && s.onlyDoubtsRemain():
		n.recordEnding(now, r, btpxml.Cancelled, "")
	case report == "", cancelling && i.Order == btpxml.DecisionConfirm:
	case report == btpxml.Prepared && r.Report == "":
		n.recordStepsVote(now, r)
	case report != btpxml.Prepared:
		first := r.Report != report
		n.recordEnding(now, r, report, i.Level)
		if cancelling && first && r.Report == btpxml.Cancelled && n.outcomeAwaitsCancel(r) {
			n.changeRelationship(now, r, func() { r.CancelPending = true })
		}
	}
}

// outcomeAwaitsCancel tells whether an Inferior that has refused or withdrawn must also finish cancelling before
// the outcome is told. A booking does not free itself, and nothing says that a service's unusable hold does.
func (n *Node) outcomeAwaitsCancel(r *Relationship) bool {
	return r.Steps.Shape == steps.Booking || (n.description(r).Service != "" && !r.WasPrepared)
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

func (n *Node) description(r *Relationship) *steps.Inferior {
	return &n.Descriptions[r.Steps.Description]
}

// stepsQualifiers returns the inferior-timeout that an Inferior made of steps would have stated.
func (r *Relationship) stepsQualifiers() btpxml.Qualifiers {
	if r.Steps == nil || r.Expires.IsZero() {
		return nil
	}
	return btpxml.Qualifiers{btpxml.InferiorTimeout(r.Hold, r.Intent)}
}

// owesCalls tells whether some step has yet to succeed, or to answer. One can still after its Inferior has reported.
func (n *Node) owesCalls() bool {
	listens := n.Follows(HearsLateAnswers)
	return slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool {
		s := r.Steps
		if s == nil {
			return false
		}
		waits := s.awaitsTurn() && !r.callsAreStopped()
		return r.Delivery.Kind != "" || waits || (listens && (s.Running || !s.ListensUntil.IsZero()))
	})
}

// nextStepsChange returns when the passing of time next changes an Inferior made of steps, or zero for never.
func (n *Node) nextStepsChange() (next time.Time) {
	for _, r := range n.Inferiors {
		if r.Steps != nil {
			next = earliest(next, n.nextChangeOf(r.Steps))
		}
	}
	return next
}

// hasThirdVersionSteps tells whether an earlier release would misread some Inferior that is made of steps.
func (n *Node) hasThirdVersionSteps() bool {
	return slices.ContainsFunc(n.Inferiors, func(r *Relationship) bool {
		s := r.Steps
		return s != nil && (needsShapes(*n.description(r)) || s.Reported || s.Doubted || s.HoldMayBeLeft ||
			s.Mending || s.Mended || s.KeyGeneration > 0 || n.description(r).Wanted != "")
	})
}
