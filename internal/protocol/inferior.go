package protocol

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Inferior is the lower end of one relationship: a Participant, or an inner node as its Superior
// sees it.
//
// After each event the driver does what Task asks, and tells the machine with Vote, Resign, Decide,
// Applied or Hazard. A call that does not fit the state changes nothing.
type Inferior struct {
	Version    int               `json:"version"`
	ID         string            `json:"id"`
	Addresses  []btpxml.Address  `json:"addresses"`
	Qualifiers btpxml.Qualifiers `json:"qualifiers,omitempty"` // for ENROL

	SuperiorID        string                 `json:"superiorId"`
	SuperiorType      btpxml.TransactionType `json:"superiorType"`
	SuperiorAddresses []btpxml.Address       `json:"superiorAddresses"`

	Progress
	Offer Offer `json:"offer,omitzero"`
	// TaskQualifiers holds the qualifiers of the message that set the present Task.
	TaskQualifiers btpxml.Qualifiers `json:"heard,omitempty"`
	// Refusal is the FAULT that answered ENROL.
	Refusal *btpxml.Message `json:"refusal,omitempty"`
	// Deadline is the time limit, which holds until the Inferior is prepared.
	Deadline time.Time `json:"deadline,omitzero"`
	// Renews marks an inner node. When its offer runs out it asks below again, and decides nothing.
	Renews bool `json:"renews,omitempty"`

	// Revised turns on the rules that came after the first release. A stored Inferior without it may be
	// in a workflow that has to replay.
	Revised bool `json:"revised,omitempty"`

	Travel
	Move *Move `json:"move,omitempty"`
	// Former holds the addresses that an imported Inferior has left, and Other the foreign
	// other-information that came with it.
	Former []btpxml.Address `json:"former,omitempty"`
	Other  []string         `json:"other,omitempty"`

	Delivery Delivery `json:"delivery,omitzero"`
	Redirect Delivery `json:"redirect,omitzero"`
}

// Progress is how far an Inferior has come.
type Progress struct {
	// State is enrolling, active, preparing, prepared, confirming, confirmed, cancelling, cancelled,
	// resigned or hazard.
	State btpxml.State `json:"state"`
	// Reason says why the Inferior is cancelling or in hazard.
	Reason string             `json:"reason,omitempty"`
	Level  btpxml.HazardLevel `json:"level,omitempty"`
	// Order is the outcome that the Superior asked for.
	Order    btpxml.Decision `json:"order,omitempty"`
	OnePhase bool            `json:"onePhase,omitempty"`
	Minimum  time.Duration   `json:"minimum,omitempty"`
	// Asked says that PREPARE has overtaken ENROLLED.
	Asked bool `json:"asked,omitempty"`
	// WasPrepared says that it has been prepared, and Stale that its offer is being renewed.
	WasPrepared bool `json:"promised,omitempty"`
	Stale       bool `json:"stale,omitempty"`
	// LastReported is the last report that reached the Superior.
	LastReported btpxml.Kind `json:"told,omitempty"`
	// Contradicted says that the outcome here is known to differ from the Superior's.
	Contradicted bool `json:"contradicted,omitempty"`
}

// Offer is the terms on which an Inferior is prepared.
type Offer struct {
	Qualifiers btpxml.Qualifiers `json:"qualifiers,omitempty"`
	// At Expires, unless it is zero, the Inferior takes the Intent alone. The default is to cancel.
	Expires         time.Time       `json:"expires,omitzero"`
	Intent          btpxml.Decision `json:"intent,omitempty"`
	DefaultIsCancel bool            `json:"defaultIsCancel,omitempty"`
}

// Task is the work that an Inferior waits for.
type Task string

// The tasks.
const (
	NoTask      Task = ""
	TaskPrepare Task = "prepare"
	TaskConfirm Task = "confirm"
	TaskCancel  Task = "cancel"
)

// NewInferior returns an Inferior that is about to enrol with the Superior of a CONTEXT.
func NewInferior(now time.Time, id string, at []btpxml.Address, context btpxml.Message, qs btpxml.Qualifiers) *Inferior {
	i := &Inferior{
		Version: Version, ID: id, Addresses: at, Qualifiers: qs, Revised: true,
		SuperiorID: context.SuperiorID, SuperiorType: context.Type, SuperiorAddresses: context.SuperiorAddresses,
		Progress: Progress{State: btpxml.StateEnrolling},
	}
	i.Minimum, _ = context.Qualifiers.MinimumTimeout()
	if limit, ok := context.Qualifiers.TimeLimit(); ok {
		i.Deadline = now.Add(limit)
	}
	i.scheduleDelivery(now)
	return i
}

// Task returns the work to do now.
func (i *Inferior) Task() Task {
	switch {
	case i.Move != nil:
		return NoTask
	case i.State == btpxml.StatePreparing, i.State == btpxml.StatePrepared && i.Stale:
		return TaskPrepare
	case i.State == btpxml.StateConfirming:
		return TaskConfirm
	case i.State == btpxml.StateCancelling:
		return TaskCancel
	default:
		return NoTask
	}
}

// Unprepared tells whether the Inferior is still free to vote, resign or refuse.
func (i *Inferior) Unprepared() bool {
	return i.Move == nil &&
		(i.State == btpxml.StateEnrolling || i.State == btpxml.StateActive || i.State == btpxml.StatePreparing)
}

func (i *Inferior) prepared() bool {
	return i.Move == nil && i.State == btpxml.StatePrepared
}

// Vote says that the work can be either confirmed or cancelled, whether or not PREPARE has come. A
// vote before ENROLLED is only for the one-shot form.
func (i *Inferior) Vote(now time.Time, offer Offer) {
	i.Tick(now)
	if !i.Unprepared() && i.Task() != TaskPrepare {
		return
	}
	switch brief := !offer.Expires.IsZero() && offer.Expires.Sub(now) < i.Minimum; {
	case i.OnePhase:
		i.State = btpxml.StateConfirming
		i.Order = btpxml.DecisionConfirm
		i.Stale = false
	case brief && !i.Renews:
		i.cancel("the offer cannot be held for the minimum-inferior-timeout")
	default:
		offer.Intent = cmp.Or(offer.Intent, btpxml.DecisionCancel)
		i.State = btpxml.StatePrepared
		i.Offer = offer
		i.WasPrepared = true
		i.Stale = false
		i.LastReported = ""
	}
	i.scheduleDelivery(now)
}

// Resign says that there is no work to confirm or cancel.
func (i *Inferior) Resign(now time.Time) {
	if i.Unprepared() {
		i.State = btpxml.StateResigned
		i.scheduleDelivery(now)
	}
}

// Decide takes a decision without the Superior. Before the vote, a cancel is a plain refusal and a
// confirm is not possible. After it, either is autonomous and may be contradicted.
func (i *Inferior) Decide(now time.Time, decision btpxml.Decision, reason string) {
	switch {
	case decision == btpxml.DecisionCancel && (i.Unprepared() || i.prepared()):
		i.cancel(reason)
	case decision == btpxml.DecisionConfirm && i.prepared():
		i.State = btpxml.StateConfirming
		i.Stale = false
		i.TaskQualifiers = nil
	}
	i.scheduleDelivery(now)
}

func (i *Inferior) cancel(reason string) {
	i.State = btpxml.StateCancelling
	i.Reason = clip(reason)
	i.Stale = false
	i.TaskQualifiers = nil
}

// Applied says that TaskConfirm or TaskCancel is done.
func (i *Inferior) Applied(now time.Time) {
	switch i.Task() {
	case TaskConfirm:
		i.State = btpxml.StateConfirmed
	case TaskCancel:
		i.State = btpxml.StateCancelled
	default:
	}
	i.scheduleDelivery(now)
}

// Hazard says that the work is, or may be, neither all confirmed nor all cancelled.
func (i *Inferior) Hazard(now time.Time, level btpxml.HazardLevel, reason string) {
	if i.State != btpxml.StateHazard && i.Move == nil {
		i.State = btpxml.StateHazard
		i.Level = level
		i.Reason = clip(reason)
		i.Contradicted = false
		i.scheduleDelivery(now)
	}
}

// Tick applies the time limit and the offer's expiry, and gives up on notices that cannot be delivered.
func (i *Inferior) Tick(now time.Time) {
	switch {
	case i.Move != nil:
		return
	case i.Unprepared() && reached(now, i.Deadline):
		i.cancel("the time limit passed")
	case i.prepared() && !i.Renews && reached(now, i.Offer.Expires):
		i.Decide(now, i.Offer.Intent, "the offer expired")
	case i.Delivery.exhausted(now) && i.isNotice():
		i.LastReported = i.Delivery.Kind
	}
	if i.Redirect.exhausted(now) {
		i.Redirect = Delivery{}
	}
	i.scheduleDelivery(now)
}

// Finished tells whether the work is done and the Superior needs nothing more, so that the record
// could be forgotten. One that has moved is still needed as a forwarding address.
func (i *Inferior) Finished() bool {
	if i.Move != nil {
		return i.Move.finished()
	}
	return i.Task() == NoTask && i.Delivery.Kind == ""
}

// MoveTo freezes the Inferior, for Export.
func (i *Inferior) MoveTo(now time.Time, to []btpxml.Address) (err error) {
	i.Move, err = startMove(now, i.Move, i.Travel, i.Addresses, to)
	return err
}
