package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	superiorLink         = "superior"
	superiorRedirectLink = "superior/redirect"
)

func (i *Inferior) message(kind btpxml.Kind) btpxml.Message {
	return btpxml.Message{Kind: kind, SuperiorID: i.SuperiorID, InferiorID: i.ID}
}

// reportKind returns what the Inferior has to tell its Superior, if anything.
func (i *Inferior) reportKind() btpxml.Kind {
	switch i.State {
	case btpxml.StatePrepared:
		if i.Stale {
			return ""
		}
		return btpxml.Prepared
	case btpxml.StateConfirmed:
		return btpxml.Confirmed
	case btpxml.StateCancelled:
		return btpxml.Cancelled
	case btpxml.StateCancelling:
		// A refusal goes up at once, so that others are not kept waiting. An outcome waits for the work.
		if i.Order == btpxml.DecisionCancel || i.OnePhase {
			return ""
		}
		return btpxml.Cancelled
	case btpxml.StateResigned:
		return btpxml.Resign
	case btpxml.StateHazard:
		return btpxml.Hazard
	default:
		return ""
	}
}

func (i *Inferior) report(now time.Time) (btpxml.Message, bool) {
	m := i.message(i.reportKind())
	switch m.Kind {
	case btpxml.Prepared:
		m.DefaultIsCancel = i.Offer.DefaultIsCancel
		m.Qualifiers = i.Offer.qualifiers(now)
	case btpxml.Confirmed:
		m.ConfirmReceived = i.Order == btpxml.DecisionConfirm && !i.OnePhase
	case btpxml.Hazard:
		m.Level = i.Level
	default:
	}
	return m, m.Kind != ""
}

// qualifiers states the expiry as the time that is left.
func (o Offer) qualifiers(now time.Time) btpxml.Qualifiers {
	if o.Expires.IsZero() {
		return o.Qualifiers
	}
	return append(withoutTimeout(o.Qualifiers), btpxml.InferiorTimeout(max(o.Expires.Sub(now), 0), o.Intent))
}

// awaitsAnswer tells whether the Inferior holds an outcome of its own that the Superior has not dealt
// with. It must not be forgotten: "unknown" after CONFIRM would pass for success.
func (i *Inferior) awaitsAnswer() bool {
	switch {
	case i.Contradicted:
		return false
	case i.cancels():
		return i.WasPrepared && i.Order != btpxml.DecisionCancel && !i.OnePhase
	case i.State == btpxml.StateConfirmed:
		return i.Order != btpxml.DecisionConfirm
	default:
		return i.State == btpxml.StateHazard
	}
}

// isNotice tells whether what is owed only has to arrive.
func (i *Inferior) isNotice() bool {
	return !i.Unprepared() && !i.prepared() && !i.awaitsAnswer()
}

// scheduleDelivery works out what is owed to the Superior. Every change of state ends with it.
func (i *Inferior) scheduleDelivery(now time.Time) {
	switch kind := i.reportKind(); {
	case i.State == btpxml.StateEnrolling:
		i.Delivery.owe(now, btpxml.Enrol, false)
	case i.State == btpxml.StateActive:
		i.Delivery.owe(now, btpxml.InferiorState, true)
	case kind == btpxml.Prepared:
		i.Delivery.owe(now, kind, i.LastReported == kind)
	case i.awaitsAnswer() || (kind != i.LastReported && !i.Contradicted):
		i.Delivery.owe(now, kind, false)
	default:
		i.Delivery = Delivery{}
	}
	// Just after the time limit, a Superior that never heard of this Inferior can say so.
	if after := i.Deadline.Add(time.Second); i.Delivery.Reminder && now.Before(after) {
		i.Delivery.Due = earliest(i.Delivery.Due, after)
	}
	if i.Delivery.Kind == "" && i.Task() == NoTask {
		i.Redirect = Delivery{}
	}
}

func (i *Inferior) enrolment() btpxml.Message {
	m := i.message(btpxml.Enrol)
	m.InferiorAddresses = i.Addresses
	m.Qualifiers = i.Qualifiers
	return m
}

// OneShot returns the group that rides on the application's reply in place of ENROL: CONTEXT_REPLY,
// ENROL and any vote. The Inferior must be durable before it leaves.
func (i *Inferior) OneShot(now time.Time) btpxml.Message {
	if i.State == btpxml.StateEnrolling {
		i.State = btpxml.StateActive
	}
	reply := btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: i.SuperiorID, Completion: btpxml.Related}
	members := []btpxml.Message{reply, i.enrolment()}
	if report, ok := i.report(now); ok {
		members = append(members, report)
		i.LastReported = report.Kind
	}
	i.scheduleDelivery(now)
	return btpxml.Group(members...)
}

// Outbox returns the messages that are due, and schedules their repeats.
func (i *Inferior) Outbox(now time.Time) []Send {
	out := outbox{now: now, seed: i.ID, slowsDown: i.Revised, take: func(Send) bool { return true }}
	i.fillOutbox(&out)
	i.scheduleDelivery(now)
	return out.sends
}

func (i *Inferior) fillOutbox(out *outbox) {
	if i.Move != nil {
		i.Move.fillOutbox(out, i.ID)
		return
	}
	out.addIfDue(&i.Redirect, func() Send {
		return i.Redirect.nextSend(superiorRedirectLink, i.SuperiorAddresses, redirect(i.SuperiorID, i.ID, i.Former, i.Addresses))
	})
	out.addOwedFault(&i.Delivery, i.SuperiorAddresses, i.SuperiorID, i.ID)
	out.addIfDue(&i.Delivery, func() Send { return i.Delivery.nextSend(superiorLink, i.SuperiorAddresses, i.owedMessage(out.now)) })
}

func (i *Inferior) owedMessage(now time.Time) btpxml.Message {
	m, _ := i.report(now)
	switch i.Delivery.Kind {
	case btpxml.Enrol:
		m = i.enrolment()
		m.ResponseRequested = true
	case btpxml.InferiorState:
		m = inferiorState(i.SuperiorID, i.ID, btpxml.StateActive)
		m.ResponseRequested = true
	default:
	}
	return m
}

// Delivered takes the receipt for a Send. Answers with a qualifier that must be understood, and that
// understands (which may be nil) does not know, have no effect.
func (i *Inferior) Delivered(now time.Time, r Receipt, understands func(btpxml.Qualifier) bool) {
	if i.Move != nil {
		i.Move.recordProbe(i.ID, r)
		return
	}
	if r.Link == faultLink {
		return
	}
	if r.Link == superiorRedirectLink && i.Redirect.recordReceipt(r) {
		i.Redirect = Delivery{}
	}
	if r.Link == superiorLink && i.Delivery.recordReceipt(r) && r.Kind == i.reportKind() {
		i.LastReported = r.Kind
	}
	for _, m := range slices.DeleteFunc(slices.Clone(r.Answers), i.notForIt) {
		switch fault, bad := Unsupported(m, understands); {
		case bad && i.Revised:
			i.Delivery.rejectAnswer(m.Kind.Name()+": "+fault.FaultText, fault.FaultType)
		case bad:
			i.Delivery.fail(m.Kind.Name() + ": " + fault.FaultText)
		default:
			i.Delivery.noteAnswer(m.Kind)
			i.Receive(now, m)
			i.Contradicted = i.Contradicted || (r.Kind == btpxml.Hazard && m.Kind == btpxml.SuperiorState && m.State == btpxml.StateUnknown)
		}
	}
	i.scheduleDelivery(now)
}

func (i *Inferior) notForIt(m btpxml.Message) bool { return !concerns(m, i.ID) }

// Wake returns when to call Tick and Outbox next, or zero for never.
func (i *Inferior) Wake() time.Time {
	if i.Move != nil {
		return earliest(i.Move.Delivery.Due, i.Move.AbandonedDelivery.Due)
	}
	wake := earliest(i.Delivery.Due, i.Redirect.Due)
	switch {
	case i.Unprepared():
		return earliest(wake, i.Deadline)
	case i.prepared() && !i.Renews:
		return earliest(wake, i.Offer.Expires)
	default:
		return wake
	}
}
