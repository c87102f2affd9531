package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// takeResults takes the Results of calls, in any order. That of an HTTP call may come any number of times, or never.
func (n *Node) takeResults(now time.Time, results []steps.Result) {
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
		since := cmp.Or(s.FirstSent, now)
		expires = earliest(expires, since.Add(time.Duration(description.HoldFor)))
	}
	if n.Follows(RewindComesFirst) && n.mayHaveConfirmedUnawares() {
		expires = time.Time{}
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
