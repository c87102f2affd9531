package protocol

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// takeOffer records a hold. The Inferior votes, unless it is cancelling already.
func (n *Node) takeOffer(now time.Time, r *Relationship, result steps.Result) {
	s := r.Steps
	n.keepAnswerAsOffer(r, result)
	expires := n.expiryOfHold(now, r, result)
	s.Held = true
	s.CallsBeforeKey = s.Calls
	s.forgetAttempts()
	if err := checkOfferCanEnd(n.description(r), n.fieldsForURLs(r)); err != nil && !s.Reported {
		// Either outcome would be a hazard. Saying so now keeps the others from confirming beside it.
		s.Inferior.Hazard(now, btpxml.HazardMixed, err.Error())
		return
	}
	s.Inferior.Vote(now, Offer{Expires: expires})
}

// expiryOfHold returns when a hold that has just been made runs out, or zero.
func (n *Node) expiryOfHold(now time.Time, r *Relationship, result steps.Result) time.Time {
	description := n.description(r)
	if r.Steps.Shape == steps.Final || (n.Follows(RewindComesFirst) && n.mayHaveConfirmedUnawares()) {
		return time.Time{}
	}
	offer := result.Offer
	holdFors := []steps.Duration{description.HoldFor}
	if description.Info != nil {
		offer = steps.Offer.In(r.Offer)
		holdFors = append(holdFors, cmp.Or(result.HoldFor, description.Info.HoldFor))
	}
	if n.Follows(ReadsFieldsInAnyCase) {
		offer = steps.FieldsInAnyCase(offer, "expires")
	}
	expires := steps.Expires(now, offer)
	for _, holdFor := range holdFors {
		if holdFor > 0 {
			// The hold may be as old as the first request for it.
			expires = earliest(expires, cmp.Or(r.Steps.FirstSent, now).Add(time.Duration(holdFor)))
		}
	}
	return expires
}

// fieldsForURLs returns the offer from which an Inferior's plain URLs are filled.
func (n *Node) fieldsForURLs(r *Relationship) json.RawMessage {
	offer := steps.Offer.In(r.Offer)
	if http := n.description(r).HTTP; http != nil && n.Follows(ReadsFieldsInAnyCase) {
		return steps.FieldsInAnyCase(offer, http.OfferFields()...)
	}
	return offer
}

// checkOfferCanEnd fails if an offer lacks what the URLs of both confirm and cancel need. A booking can always
// be confirmed.
func checkOfferCanEnd(description *steps.Inferior, offer []byte) error {
	if description.HTTP == nil || description.Shape() != steps.Hold {
		return nil
	}
	if _, err := description.HTTP.Cancel.FillURL(offer); err == nil {
		return nil
	}
	if _, err := description.HTTP.Confirm.FillURL(offer); err != nil {
		return fmt.Errorf("neither confirm nor cancel can be sent: %w", err)
	}
	return nil
}

// keepAnswerAsOffer keeps what prepare answered. A service's offer is made by addToOffer instead.
func (n *Node) keepAnswerAsOffer(r *Relationship, result steps.Result) {
	if description := n.description(r); description.Service == "" {
		r.Steps.OfferAbridged = result.Abridged
		n.keepStepsOffer(r, result.Offer, description.NeededFields())
	}
}

// addToOffer adds the fields that a service's rule has picked. Its requests may need any of them.
func (n *Node) addToOffer(r *Relationship, result steps.Result) {
	r.Steps.OfferAbridged = r.Steps.OfferAbridged || result.Abridged
	var picked map[string]json.RawMessage
	if json.Unmarshal(result.Offer, &picked) != nil || len(picked) == 0 {
		return
	}
	fields := map[string]json.RawMessage{}
	_ = json.Unmarshal(steps.Offer.In(r.Offer), &fields) // there may be no offer yet
	maps.Copy(fields, picked)
	offer, _ := json.Marshal(fields) // each value has been read as JSON
	before := r.Offer
	n.keepStepsOffer(r, offer, slices.Sorted(maps.Keys(fields)))
	if !slices.Equal(r.Offer, before) {
		n.Revision++
	}
}

// keepStepsOffer keeps as much of an offer as fits. The last of the budget is for the fields that confirm
// and cancel need.
func (n *Node) keepStepsOffer(r *Relationship, offer json.RawMessage, needed []string) {
	if offer == nil || n.replaceStepsOffer(r, offer, MaxEnrolmentBytes) {
		return
	}
	r.Steps.OfferAbridged = true
	if !n.replaceStepsOffer(r, steps.ShortFields(offer, needed), MaxEnrolmentBytes) {
		n.replaceStepsOffer(r, steps.OnlyFields(offer, needed), MaxOfferBytes)
	}
}

// replaceStepsOffer tells whether the offer was within a limit of the budget.
func (n *Node) replaceStepsOffer(r *Relationship, offer json.RawMessage, limit int) bool {
	q, err := steps.Offer.Qualifier(offer)
	if err != nil {
		return false
	}
	cost := n.Budget.beginChange().qualifiers(-1, r.Offer).qualifiers(1, btpxml.Qualifiers{q})
	if len(r.Offer) == 0 {
		cost.Packed -= reservedOfferBytes
		cost.Expanded -= reservedExpandedOfferBytes
	}
	if !n.Budget.accept(cost, limit) {
		return false
	}
	r.Offer = btpxml.Qualifiers{q}
	return true
}
