package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	// callWait is the least time before a call with no Result is repeated, in case that was lost.
	callWait = 5 * time.Second
	// maxOpenPrepares bounds Steps.Open. By then some Result has been lost for good.
	maxOpenPrepares = 4
	// triesPerRepeat is how often Temporal tries an activity that has failed before, which adds nothing to
	// history. The first try stands alone, so that its error shows at once.
	triesPerRepeat = 3
)

// CallKind groups calls by what has to be durable before they leave.
type CallKind int

const (
	// ActivityCall needs no care, since Temporal starts an activity only once its workflow task is durable.
	ActivityCall CallKind = iota
	// HTTPCall is like a message: the Revision that it follows from must be durable first.
	HTTPCall
	// RecordedCall is an HTTP prepare, of which no attempt is known to have run. The node must be durable
	// between Calls and the sending, so that the attempt cannot be forgotten. If it may have been sent more
	// than once, MayHaveRun must come before its Result.
	RecordedCall
)

// dueCall returns the kind and time of a relationship's next call. The time is zero if there is none.
func (r *Relationship) dueCall() (CallKind, time.Time) {
	switch s := r.Steps; {
	case s == nil || s.Running || r.Delivery.Kind == "":
		return ActivityCall, time.Time{}
	case !s.HTTP:
		return ActivityCall, r.Delivery.Due
	case r.Delivery.Kind == btpxml.Prepare && !s.MayHaveRun:
		return RecordedCall, r.Delivery.Due
	default:
		return HTTPCall, r.Delivery.Due
	}
}

// NextCall returns when Calls next has one of a kind, or zero for never.
func (n *Node) NextCall(kind CallKind) (next time.Time) {
	if len(n.Descriptions) == 0 {
		return time.Time{}
	}
	for _, r := range n.Inferiors {
		if its, due := r.dueCall(); its == kind {
			next = earliest(next, due)
		}
	}
	return next
}

// Calls offers the calls of one kind that are due to take, until it declines one, and returns those taken.
// Calls that have not failed come first, so that broken peers do not keep the others waiting.
func (n *Node) Calls(now time.Time, kind CallKind, take func(steps.Call) bool) (calls []steps.Call) {
	if len(n.Descriptions) == 0 {
		return nil
	}
	for _, repeats := range []bool{false, true} {
		for _, r := range n.Inferiors {
			if its, due := r.dueCall(); its != kind || !reached(now, due) || (r.Delivery.Attempts > 0) != repeats {
				continue
			}
			call := n.buildCall(r)
			if !take(call) {
				return calls
			}
			n.markCalled(now, r, call)
			calls = append(calls, call)
		}
	}
	return calls
}

func (n *Node) buildCall(r *Relationship) steps.Call {
	s := r.Steps
	description := n.description(r)
	call := steps.Call{
		InferiorID: r.ID, Step: steps.Step(r.Delivery.Kind), Number: s.Calls + 1,
		Attempt: r.Delivery.Attempts + 1, Failing: r.Delivery.Failures > 0,
	}
	work := steps.Work{ID: r.ID, Data: description.Data}
	if call.Step != steps.Prepare {
		work.Prepared = s.Held
		work.Offer = steps.Offer.In(r.Offer)
		work.OfferAbridged = s.OfferAbridged
		work.Terms = steps.Terms.In(n.messageFor(r, r.Delivery.Kind).Qualifiers)
	}
	if !s.HTTP {
		call.Activity = &steps.ActivityCall{Activities: *description.Activities, Work: work, Tries: n.activityTries(r)}
		return call
	}
	call.HTTP = &steps.HTTPCall{Request: *description.HTTP.Of(call.Step), IdempotencyKey: digest(r.ID + " " + string(call.Step))}
	if call.Step == steps.Prepare {
		call.HTTP.Body = work.Data
		call.HTTP.NeededFields = description.NeededFields()
		call.HTTP.NoneHasRun = !s.MayHaveRun
	} else {
		call.HTTP.Body = work.Terms
		call.HTTP.URL, _ = call.HTTP.FillURL(work.Offer) // endImpossibleTask has checked it
	}
	return call
}

// activityTries returns the Tries of the relationship's present call.
func (n *Node) activityTries(r *Relationship) int {
	switch {
	case r.Delivery.Kind != btpxml.Prepare:
		return pick(r.Delivery.Failures == 0, 1, triesPerRepeat)
	case r.Steps.FailedTries == 0:
		return 1
	default:
		return max(min(n.prepareTriesLeft(r), triesPerRepeat), 1)
	}
}

func (n *Node) prepareTriesLeft(r *Relationship) int {
	return cmp.Or(n.description(r).Activities.Attempts, steps.DefaultAttempts) - r.Steps.FailedTries
}

func (n *Node) markCalled(now time.Time, r *Relationship, call steps.Call) {
	s := r.Steps
	s.Calls = call.Number
	s.Running = !s.HTTP
	r.Delivery.markSent(now, n.ID, true)
	if wait := now.Add(callWait); r.Delivery.Due.Before(wait) {
		r.Delivery.Due = wait
	}
	if call.Step != steps.Prepare {
		return
	}
	if s.HTTP && !s.mayHold() {
		s.FirstSent = now
	}
	if len(s.Open) == maxOpenPrepares {
		s.MayHaveRun = true
		s.Open = nil
	}
	s.Open = append(slices.Clip(s.Open), call.Number)
}

// MayHaveRun says that some calls may have been sent once more than their Results will tell.
func (n *Node) MayHaveRun(now time.Time, calls []steps.Call) {
	for _, call := range calls {
		if r := n.Find(call.InferiorID); call.Step == steps.Prepare {
			n.changeSteps(now, r, func() { r.Steps.MayHaveRun = true })
		}
	}
}

// DistrustOpenPrepares is for a node whose workflow was ended early. That run alone could tell whether its open
// HTTP prepares left only once, so a refusal that arrives now does not show that they made no hold.
func (n *Node) DistrustOpenPrepares() {
	for _, r := range n.Inferiors {
		if s := r.Steps; s != nil && s.HTTP && len(s.Open) > 0 {
			s.MayHaveRun = true
		}
	}
}

// ForgetActivities is for a new run of the workflow, which never hears of the activities of the run before.
// They may have run, and are due again.
func (n *Node) ForgetActivities(now time.Time) {
	for _, r := range n.Inferiors {
		if s := r.Steps; s != nil && s.Running {
			s.Running = false
			s.MayHaveRun = true
			r.Delivery.makeDue(now)
		}
	}
}

// Called takes the Results of calls, in any order. That of an HTTP call may come any number of times, or never.
func (n *Node) Called(now time.Time, results ...steps.Result) {
	n.applyTimeLimit(now)
	for _, result := range results {
		r := n.Find(result.InferiorID)
		if r == nil || r.Steps == nil {
			continue
		}
		n.changeSteps(now, r, func() {
			r.Steps.Running = false
			switch {
			case result.Step != steps.Step(r.Steps.owedCall()):
			case result.Step == steps.Prepare:
				n.prepareEnded(now, r, result)
			case result.Verdict == steps.Done:
				r.Steps.Inferior.Applied(now)
			default:
				n.callFailed(now, r, result)
			}
		})
	}
	n.advance(now)
}

func (n *Node) prepareEnded(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	s.Open = slices.DeleteFunc(slices.Clone(s.Open), func(number int) bool { return number == result.Number || !s.HTTP })
	refuses := result.Verdict == steps.Refused
	switch {
	case result.Verdict == steps.Done:
		n.takeOffer(now, r, result)
		return
	case result.Verdict == steps.Resigned:
		s.MayHaveRun = false
		s.Inferior.Resign(now)
		return
	case s.HTTP:
		s.MayHaveRun = s.MayHaveRun || result.Verdict == steps.Failed
		refuses = refuses && !s.mayHold()
	case result.Verdict == steps.Failed, refuses:
		// An activity that fails may have done part of its work.
		s.MayHaveRun = true
		s.FailedTries += n.activityTries(r)
		refuses = refuses || n.prepareTriesLeft(r) <= 0
	}
	if refuses {
		s.Inferior.Decide(now, btpxml.DecisionCancel, result.Error)
		return
	}
	n.callFailed(now, r, result)
	if s.HTTP && s.mayHold() && result.Verdict != steps.Skipped {
		n.limitUncertainty(now, r, result)
	}
}

// callFailed counts the wait before the repeat from now, since the call is no longer in flight.
func (n *Node) callFailed(now time.Time, r *Relationship, result steps.Result) {
	switch {
	case result.Verdict == steps.Hazard:
		r.Steps.Inferior.Hazard(now, btpxml.HazardMixed, result.Error)
	case result.Verdict != steps.Skipped && r.Delivery.Kind != "":
		r.Delivery.fail(result.Error)
		r.Delivery.Attempts = max(r.Delivery.Attempts-1, 0)
		r.Delivery.markSent(now, n.ID, true)
	}
}

// limitUncertainty ends the repeats of a prepare that may have run, once an operator should know. Only a
// failure does that, so after an outage here the peer is always asked once more.
func (n *Node) limitUncertainty(now time.Time, r *Relationship, last steps.Result) {
	limit := r.Steps.FirstSent.Add(cmp.Or(n.AttentionAfter, DefaultAttentionAfter))
	if reached(now, limit) {
		r.Steps.Inferior.Hazard(now, btpxml.HazardPossible, "a prepare may have made a hold, and no repeat has succeeded: "+last.Error)
	} else if r.Delivery.Kind != "" {
		r.Delivery.Due = earliest(r.Delivery.Due, limit)
	}
}

// takeOffer records a hold. The Inferior votes, unless it is cancelling already.
func (n *Node) takeOffer(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	description := n.description(r)
	expires := steps.Expires(now, result.Offer)
	if description.HoldFor > 0 {
		// The hold may be as old as the first request for it.
		since := pick(s.FirstSent.IsZero(), now, s.FirstSent)
		expires = earliest(expires, since.Add(time.Duration(description.HoldFor)))
	}
	n.keepStepsOffer(r, result, description.NeededFields())
	s.Held = true
	s.MayHaveRun = false
	s.Open = nil
	s.FirstSent = time.Time{}
	if err := checkOfferCanEnd(description, steps.Offer.In(r.Offer)); err != nil {
		// Either outcome would be a hazard. Saying so now keeps the others from confirming beside it.
		s.Inferior.Hazard(now, btpxml.HazardMixed, "neither confirm nor cancel can be sent: "+err.Error())
		return
	}
	s.Inferior.Vote(now, Offer{Expires: expires})
}

// checkOfferCanEnd fails if an offer lacks what the URLs of both confirm and cancel need.
func checkOfferCanEnd(description steps.Inferior, offer []byte) error {
	if description.HTTP == nil {
		return nil
	}
	if _, err := description.HTTP.Cancel.FillURL(offer); err == nil {
		return nil
	}
	_, err := description.HTTP.Confirm.FillURL(offer)
	return err
}

// keepStepsOffer keeps as much of an offer as fits. The last of the budget is for the fields that confirm
// and cancel need.
func (n *Node) keepStepsOffer(r *Relationship, result steps.Result, needed []string) {
	keep := func(offer []byte, limit int) bool {
		q, err := steps.Offer.Qualifier(offer)
		if err != nil {
			return false
		}
		cost := n.Budget.beginChange().qualifiers(1, btpxml.Qualifiers{q})
		cost.Packed -= reservedOfferBytes
		cost.Expanded -= reservedExpandedOfferBytes
		if !n.Budget.accept(cost, limit) {
			return false
		}
		r.Offer = btpxml.Qualifiers{q}
		return true
	}
	r.Steps.OfferAbridged = result.Abridged
	if result.Offer == nil || keep(result.Offer, MaxEnrolmentBytes) {
		return
	}
	r.Steps.OfferAbridged = true
	if !keep(steps.ShortFields(result.Offer, needed), MaxEnrolmentBytes) {
		keep(steps.OnlyFields(result.Offer, needed), MaxOfferBytes)
	}
}
