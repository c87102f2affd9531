package protocol

import (
	"cmp"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/steps"
)

// ViewOf describes one of the node's Inferiors. Its cost must not grow with their number.
func (n *Node) ViewOf(now time.Time, r *Relationship) btp.InferiorStatus {
	s := btp.InferiorStatus{
		ID: r.ID, Name: r.EnrolQualifiers.InferiorName(), Status: n.StateOf(now, r), Address: r.Addresses[0].Location,
		Qualifiers: r.Qualifiers(), Offer: steps.Offer.In(r.Offer), Reason: r.Reason(), Trouble: r.Trouble(),
		GaveUp: r.GaveUp, Resolved: r.Resolved && r.Troubled(), Delivery: r.Delivery.view(),
		Allowed: n.allowedFor(now, r),
	}
	if node := identifier.Locate(r.ID); node != r.ID {
		s.Node = node
	}
	if r.Report == btpxml.Prepared {
		s.Expires = r.Expires
	}
	if r.Steps != nil {
		n.addStepsView(&s, r)
	}
	s.Delivery.LastError = cmp.Or(s.Delivery.LastError, n.errorBeforeGivingUp(r), r.explainMissingOffer())
	return s
}

func (r *Relationship) explainMissingOffer() string {
	switch {
	case r.OfferDropped:
		return "its offer's qualifiers were dropped: the transaction has reached its limit for offers"
	case r.Steps != nil && r.Steps.OfferAbridged:
		return "its offer was too large to keep, and only its short fields are left"
	default:
		return ""
	}
}

func (n *Node) allowedFor(now time.Time, r *Relationship) btp.InferiorAllowed {
	if n.Move != nil {
		return btp.InferiorAllowed{}
	}
	// An Inferior that is only slow may be about to answer, and giving it up would make the outcome mixed.
	failing := r.Delivery.Failures > 0 || reached(now, n.overdueAt(&r.Delivery))
	if r.ID == n.Final.ID && n.FinalMayHaveRun() {
		return btp.InferiorAllowed{Settle: n.unansweredFinal() != nil}
	}
	return btp.InferiorAllowed{
		Retry:   r.offersRetry(),
		Select:  n.takesEnrolments() && r.remaining() && !r.offerLapsed(now),
		Resolve: r.hasUnresolvedTrouble() || r.mayHaveLeftHold(),
		GiveUp:  !r.hasUnresolvedTrouble() && r.owesAnswer() && failing,
	}
}

func (r *Relationship) hasUnresolvedTrouble() bool { return r.Troubled() && !r.Resolved }

// owesAnswer tells whether there is something to give up on. A step may have a call to make after it has reported.
func (r *Relationship) owesAnswer() bool {
	return r.owedMessage() != "" && (r.Steps != nil || !r.answered())
}

func (r *Relationship) hasFailedStep() bool {
	return r.Steps != nil && ((r.Delivery.Kind != "" && r.Delivery.Error != "") || r.mayHaveLeftHold())
}

// ViewOfUnenrolled describes the parties that are shown among the node's Inferiors and are not enrolled: work that
// was left out, and those who have sent messages to a lost node.
func (n *Node) ViewOfUnenrolled() (views []btp.InferiorStatus) {
	for _, u := range n.LeftOut() {
		views = append(views, btp.InferiorStatus{
			ID: u.ID, Status: u.State(), Trouble: u.Trouble(), Resolved: u.Resolved,
			Allowed: btp.InferiorAllowed{Resolve: !u.Resolved && n.Move == nil},
		})
	}
	if n.Loss == nil {
		return views
	}
	for _, asker := range n.Loss.Askers {
		// An Inferior that contradicts the stated outcome has been enrolled.
		if n.Find(asker.ID) == nil {
			views = append(views, n.viewOfAsker(asker))
		}
	}
	return views
}

var (
	askerNames  = map[Party]string{FromTerminator: "the Terminator", FromSuperior: "its Superior"}
	askerStates = map[btpxml.Kind]btpxml.State{
		btpxml.Enrol:     btpxml.StateEnrolling,
		btpxml.Prepared:  btpxml.StatePrepared,
		btpxml.Confirmed: btpxml.StateConfirmed,
		btpxml.Cancelled: btpxml.StateCancelled,
		btpxml.Resign:    btpxml.StateResigned,
		btpxml.Hazard:    btpxml.StateHazard,
	}
)

func (n *Node) viewOfAsker(asker Asker) btp.InferiorStatus {
	var facts []string
	if asker.Said != "" {
		facts = append(facts, "it has sent "+asker.Said.Name())
	}
	if asker.Party == FromTerminator {
		for _, set := range n.Loss.ConfirmSets {
			facts = append(facts, "it asks to confirm "+cmp.Or(strings.Join(set, ", "), "all"))
		}
	}
	if asker.Outcome != "" {
		facts = append(facts, "it is to "+string(asker.Outcome))
	}
	return btp.InferiorStatus{
		ID: asker.ID, Name: askerNames[asker.Party], Status: cmp.Or(askerStates[asker.Said], btpxml.StateInaccessible),
		Address: asker.Address, Reason: strings.Join(facts, "; "),
		Allowed: btp.InferiorAllowed{Settle: asker.ID != "" && n.statedOutcome(asker.ID) == ""},
	}
}

// InferiorsIn returns what INFERIOR_STATUSES says of each Inferior.
func InferiorsIn(statuses btpxml.Message) []btp.InferiorStatus {
	all := make([]btp.InferiorStatus, len(statuses.Statuses))
	for at, item := range statuses.Statuses {
		own, expires, reason := SplitStatusItem(item.Qualifiers)
		cause := steps.BlameIn(item.Qualifiers)
		all[at] = btp.InferiorStatus{
			ID: item.ID, Name: own.InferiorName(), Status: item.State, Qualifiers: own, Offer: steps.Offer.In(own),
			Expires: expires, Reason: reason, ErrorType: cause.Type, ErrorDetails: cause.Details,
		}
	}
	return all
}
