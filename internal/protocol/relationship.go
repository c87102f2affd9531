package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Relationship is a Superior's record of one Inferior. Its status follows from two facts: what the
// Inferior is to do, and what it said.
type Relationship struct {
	ID        string           `json:"id"`
	Addresses []btpxml.Address `json:"addresses"`
	// EnrolQualifiers are the qualifiers of ENROL, and Offer those of the latest PREPARED. OutcomeQualifiers is what the
	// Terminator sends with the outcome.
	EnrolQualifiers   btpxml.Qualifiers `json:"labels,omitempty"`
	Offer             btpxml.Qualifiers `json:"offer,omitempty"`
	OutcomeQualifiers btpxml.Qualifiers `json:"parting,omitempty"`

	RelationshipState
	// Steps is set if the node plays the Inferior's side too.
	Steps *Steps `json:"steps,omitempty"`

	Delivery Delivery `json:"delivery,omitzero"`
	Redirect Delivery `json:"redirect,omitzero"`
}

// RelationshipState is how far a Relationship has come.
type RelationshipState struct {
	// Order is PREPARE, CONFIRM, CONFIRM_ONE_PHASE or CANCEL. A refusal makes it CANCEL.
	Order btpxml.Kind `json:"order,omitempty"`
	// Report is PREPARED, CONFIRMED, CANCELLED, RESIGN or HAZARD.
	Report btpxml.Kind        `json:"report,omitempty"`
	Level  btpxml.HazardLevel `json:"level,omitempty"`

	Member          bool `json:"member,omitempty"`   // of the confirm-set
	Asked           bool `json:"asked,omitempty"`    // PREPARE has been ordered
	WasPrepared     bool `json:"promised,omitempty"` // PREPARED has come
	Withdrew        bool `json:"withdrew,omitempty"` // it cancelled after PREPARED, before any outcome
	Dropped         bool `json:"dropped,omitempty"`  // by CANCEL_INFERIORS
	OwedLastMessage bool `json:"unheard,omitempty"`  // it has answered, and is owed a last word
	GaveUp          bool `json:"gaveUp,omitempty"`   // an operator stopped waiting for it
	Resolved        bool `json:"resolved,omitempty"` // an operator has dealt with its trouble
	// Dismissed says that CANCEL_INFERIORS named it after it had gone, and SeenGone that PREPARE_INFERIORS did.
	Dismissed bool `json:"dismissed,omitempty"`
	SeenGone  bool `json:"seenGone,omitempty"`
	// OfferDropped says that the qualifiers of PREPARED were past the node's budget. The vote counts.
	OfferDropped bool `json:"offerDropped,omitempty"`
	// CancelPending says that it has reported CANCELLED ahead of undoing its work, and has yet to say that it has.
	CancelPending bool `json:"cancelPending,omitempty"`

	DefaultIsCancel bool            `json:"defaultIsCancel,omitempty"`
	Expires         time.Time       `json:"expires,omitzero"`
	Hold            time.Duration   `json:"hold,omitempty"` // the inferior-timeout as stated
	Intent          btpxml.Decision `json:"intent,omitempty"`
}

// Name returns the inferior-name, or else the identifier.
func (r *Relationship) Name() string {
	if name := r.EnrolQualifiers.InferiorName(); name != "" {
		return name
	}
	return r.ID
}

// Qualifiers returns what the Inferior's status-item carries.
func (r *Relationship) Qualifiers() btpxml.Qualifiers {
	return slices.Concat(r.EnrolQualifiers, r.Offer, r.stepsQualifiers())
}

// answered tells whether the Inferior has said how it ended.
func (r *Relationship) answered() bool {
	return r.Report != "" && r.Report != btpxml.Prepared && !r.CancelPending
}

// hasOutcomeOrder tells whether the Inferior's outcome is out of the Terminator's hands.
func (r *Relationship) hasOutcomeOrder() bool {
	return r.Order != "" && r.Order != btpxml.Prepare
}

func (r *Relationship) remaining() bool {
	return r.Report != btpxml.Resign && r.Order != btpxml.Cancel
}

func (r *Relationship) inConfirmSet() bool {
	return r.Member && r.Report != btpxml.Resign
}

func (r *Relationship) awaitsVote() bool {
	return r.Order == btpxml.Prepare && r.Report == ""
}

func (r *Relationship) offerLapsed(now time.Time) bool {
	return r.Report == btpxml.Prepared && r.Intent == btpxml.DecisionCancel && reached(now, r.Expires)
}

func (r *Relationship) contradicts() bool {
	return r.Report == btpxml.Hazard ||
		(r.Report == btpxml.Confirmed && r.Order == btpxml.Cancel) ||
		(r.Report == btpxml.Cancelled && r.Order == btpxml.Confirm)
}

// Troubled tells whether the Inferior makes the outcome mixed.
func (r *Relationship) Troubled() bool {
	return r.contradicts() || (r.GaveUp && !r.answered())
}

// Trouble says in words why the Inferior is Troubled.
func (r *Relationship) Trouble() string {
	switch {
	case !r.Troubled():
		return ""
	case r.Steps != nil && r.Steps.Mended:
		return "had failed, and has " + string(r.Steps.Inferior.State) + " since"
	case r.Report == btpxml.Hazard && r.Level == btpxml.HazardPossible:
		return "may have ended differently"
	case r.Report == btpxml.Hazard:
		return "reported a hazard"
	case r.Report == btpxml.Confirmed:
		return "was to cancel, but confirmed"
	case r.Report == btpxml.Cancelled:
		return "was to confirm, but cancelled"
	default:
		return "never answered, and was given up"
	}
}

// StateOf returns the status of one of the node's Inferiors.
func (n *Node) StateOf(now time.Time, r *Relationship) btpxml.State {
	switch {
	case r.Steps != nil && r.Steps.Mended:
		return r.Steps.Inferior.State
	case r.Report == btpxml.Hazard, r.GaveUp && !r.answered():
		return btpxml.StateHazard
	case r.Report == btpxml.Resign:
		return btpxml.StateResigned
	case r.contradicts() && r.Report == btpxml.Confirmed:
		return btpxml.StateConfirmContradiction
	case r.contradicts():
		return btpxml.StateCancelContradiction
	case r.Report == btpxml.Confirmed && r.hasOutcomeOrder():
		return btpxml.StateConfirmed
	case r.Report == btpxml.Confirmed:
		return btpxml.StateAutonomouslyConfirmed
	case r.Report == btpxml.Cancelled && r.Withdrew && n.Decision == "":
		return btpxml.StateAutonomouslyCancelled
	case r.Report == btpxml.Cancelled:
		return btpxml.StateCancelled
	case r.Order == btpxml.Cancel, r.Steps != nil && r.Steps.Inferior.Task() == TaskCancel:
		return btpxml.StateCancelling
	case r.hasOutcomeOrder():
		return btpxml.StateConfirming
	case r.awaitsVote():
		return btpxml.StatePreparing
	case r.Report == btpxml.Prepared && (!r.offerLapsed(now) || (r.Steps != nil && n.FinalMayHaveRun())):
		return btpxml.StatePrepared
	default:
		return btpxml.StateActive
	}
}

// owedMessage returns the message that the Superior has to get through to the Inferior, if any.
func (r *Relationship) owedMessage() btpxml.Kind {
	switch {
	case r.Steps != nil:
		return r.owedCall()
	case r.OwedLastMessage && r.contradicts():
		return btpxml.Contradiction
	case r.OwedLastMessage && r.Report == btpxml.Resign:
		return btpxml.Resigned
	case r.OwedLastMessage:
		return btpxml.Confirm
	case r.answered(), r.GaveUp, r.Order == btpxml.Prepare && r.Report != "":
		return ""
	default:
		return r.Order
	}
}

// changeRelationship makes a change to a relationship, and works out what is owed after it. Every change goes
// through here, so that none escapes the Revision.
func (n *Node) changeRelationship(now time.Time, r *Relationship, change func()) {
	before, contradicted := r.RelationshipState, r.contradicts()
	change()
	if r.contradicts() && !contradicted {
		r.OwedLastMessage, r.Resolved = true, false
	}
	if r.RelationshipState != before {
		n.Revision++
	}
	r.Delivery.owe(now, r.owedMessage(), false)
	if r.Delivery.Kind == "" && (r.hasOutcomeOrder() || !r.remaining()) {
		r.Redirect = Delivery{}
	}
}

// askToPrepare orders PREPARE, unless the Inferior has a vote that counts or an outcome.
func (n *Node) askToPrepare(now time.Time, r *Relationship) {
	if r.hasOutcomeOrder() || r.awaitsVote() || (r.Report != "" && !r.offerLapsed(now)) {
		return
	}
	// An offer that is void on arrival must not make the two sides spin.
	void := r.offerLapsed(now) && r.Hold == 0
	n.changeRelationship(now, r, func() { r.Order, r.Report, r.Asked = btpxml.Prepare, "", true })
	if void {
		r.Delivery.Due = now.Add(firstRepeat)
	}
}

// orderOutcome gives a remaining Inferior its outcome.
func (n *Node) orderOutcome(now time.Time, r *Relationship, order btpxml.Kind) {
	if r.hasOutcomeOrder() || !r.remaining() {
		return
	}
	n.changeRelationship(now, r, func() {
		// One that confirmed alone waits to hear that it was right.
		r.Order, r.OwedLastMessage = order, r.Report == btpxml.Confirmed
		if order == btpxml.Cancel && !r.Dropped {
			r.OutcomeQualifiers = nil
		}
	})
}
