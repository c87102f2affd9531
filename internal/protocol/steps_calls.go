package protocol

import (
	"slices"
	"strconv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	// callWait is the least time before a call with no Result is repeated, in case that was lost.
	callWait = 5 * time.Second
	// maxOpenAttempts bounds Steps.Open. By then some Result has been lost for good.
	maxOpenAttempts = 4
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
	// than once, the input MayHaveRun must come before its Result.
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
	call := steps.Call{
		InferiorID: r.ID, Step: steps.Step(r.Delivery.Kind), Shape: s.Shape, Number: s.Calls + 1,
		Attempt: r.Delivery.Attempts + 1, Failing: r.Delivery.Failures > 0,
	}
	work := n.workFor(r, call.Step)
	switch description := n.description(r); {
	case description.Activities != nil:
		call.Activity = n.activityCall(r, work)
	case description.HTTP != nil:
		call.HTTP = n.httpCall(r, call.Step, work)
	default:
		call.Service = n.serviceCall(r, call.Step, work)
	}
	return call
}

func (n *Node) workFor(r *Relationship, step steps.Step) steps.Work {
	s := r.Steps
	work := steps.Work{ID: r.ID, Data: n.description(r).Data}
	if n.description(r).HTTP == nil {
		work.Earlier = n.earlierOffers(s)
	}
	if step != steps.Prepare {
		work.Prepared = s.Held
		work.Offer = steps.Offer.In(r.Offer)
		work.OfferAbridged = s.OfferAbridged
		work.Terms = steps.Terms.In(n.messageFor(r, btpxml.Kind(step)).Qualifiers)
	}
	return work
}

func (n *Node) httpCall(r *Relationship, step steps.Step, work steps.Work) *steps.HTTPCall {
	s, description := r.Steps, n.description(r)
	keyed := r.ID + " " + string(step)
	call := &steps.HTTPCall{Request: *description.HTTP.Of(step)}
	if step == steps.Prepare {
		call.Body = work.Data
		call.NeededFields = description.NeededFields()
		call.NoneHasRun = !s.MayHaveRun
	} else {
		call.Body = work.Terms
		call.URL, _ = call.FillURL(n.fieldsForURLs(r)) // endTaskWithoutCall has checked it
		if s.KeyGeneration > 0 {
			keyed += " " + strconv.Itoa(s.KeyGeneration)
		}
	}
	call.IdempotencyKey = identifier.Digest(keyed)
	return call
}

func (n *Node) serviceCall(r *Relationship, step steps.Step, work steps.Work) *steps.ServiceCall {
	s := r.Steps
	call := &steps.ServiceCall{Name: n.description(r).Service, Work: work, Request: s.PendingRequest}
	if step == steps.Prepare {
		call.Work.Offer = steps.Offer.In(r.Offer)
		call.MayHaveRun = s.mayHold()
		call.NoneHasRun = !s.MayHaveRun
	} else {
		call.KeyGeneration = s.KeyGeneration
		call.MayHaveRun = s.EndingMayHaveRun || len(s.Open) > 0
	}
	return call
}

func (n *Node) markCalled(now time.Time, r *Relationship, call steps.Call) {
	s := r.Steps
	s.Calls = call.Number
	s.Running = !s.HTTP
	s.noteFirstTry(now, call)
	r.Delivery.markSent(now, n.ID, true)
	if wait := now.Add(callWait); r.Delivery.Due.Before(wait) {
		r.Delivery.Due = wait
	}
	if call.Step != steps.Prepare && !s.HTTP {
		return
	}
	if s.HTTP && !s.mayHold() {
		s.FirstSent = now
	}
	if len(s.Open) == maxOpenAttempts {
		s.noteMayHaveRun(call.Step)
		s.Open = nil
	}
	s.Open = append(slices.Clip(s.Open), call.Number)
}

func (s *Steps) noteMayHaveRun(step steps.Step) {
	if step == steps.Prepare {
		s.MayHaveRun = true
	} else {
		s.EndingMayHaveRun = true
	}
}

// noteMayHaveRun says that some calls may have been sent once more than their Results will tell.
func (n *Node) noteMayHaveRun(now time.Time, calls []steps.Call) {
	for _, call := range calls {
		r := n.Find(call.InferiorID)
		n.changeSteps(now, r, func() { r.Steps.noteMayHaveRun(call.Step) })
	}
}

// distrustOpenPrepares is for a node whose workflow was ended early. That run alone could tell whether its open
// HTTP prepares left only once, so a refusal that arrives now does not show that they made no hold.
func (n *Node) distrustOpenPrepares() {
	for _, r := range n.Inferiors {
		if s := r.Steps; s != nil && s.HTTP && len(s.Open) > 0 && !s.Held {
			s.MayHaveRun = true
		}
	}
}

// forgetActivities is for a new run of the workflow, which never hears of the activities of the run before.
// They may have run, and are due again.
func (n *Node) forgetActivities(now time.Time) {
	for _, r := range n.Inferiors {
		if s := r.Steps; s != nil && s.Running {
			s.Running = false
			s.MayHaveRun = true
			r.Delivery.makeDue(now)
		}
	}
}
