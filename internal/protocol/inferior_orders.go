package protocol

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Receive takes one message from the Superior. The driver checks it with Unsupported first, and
// calls Answer once it has done any Task that it can do at once.
func (i *Inferior) Receive(now time.Time, m btpxml.Message) {
	if i.Move != nil {
		return
	}
	// An expiry that has not been acted on yields to the Superior's decision: honouring it splits nothing.
	if m.Kind != btpxml.Confirm && m.Kind != btpxml.Cancel {
		i.Tick(now)
	}
	if minimum, ok := m.Qualifiers.MinimumTimeout(); ok && i.Unprepared() {
		i.Minimum = max(i.Minimum, minimum)
	}
	switch m.Kind {
	case btpxml.Enrolled:
		if i.State == btpxml.StateEnrolling {
			i.State = btpxml.StateActive
			if i.Asked {
				i.State = btpxml.StatePreparing
			}
		}
	case btpxml.Prepare:
		i.askedToPrepare(now, m)
	case btpxml.ConfirmOnePhase:
		i.askedToDecide(now, m)
	case btpxml.Confirm:
		i.toldToConfirm(m)
	case btpxml.Cancel:
		i.toldToCancel(m, "the Superior cancelled")
	case btpxml.Contradiction:
		i.Contradicted = i.Contradicted || i.awaitsAnswer()
	case btpxml.SuperiorState:
		if m.State == btpxml.StateUnknown {
			i.superiorHasNoRecord()
		}
	case btpxml.Redirect, btpxml.Fault:
		i.takeRedirectOrFault(now, m)
	default:
	}
	i.scheduleDelivery(now)
}

func (i *Inferior) askedToPrepare(now time.Time, m btpxml.Message) {
	switch {
	case i.State == btpxml.StatePreparing, i.Stale:
	case i.State == btpxml.StateEnrolling && m.Kind == btpxml.Prepare:
		// PREPARE may leave before the enrolment is durable, so it cannot stand for ENROLLED.
		if !i.Asked {
			i.Asked = true
			i.TaskQualifiers = m.Qualifiers
		}
	case i.Unprepared():
		i.State = btpxml.StatePreparing
		i.TaskQualifiers = m.Qualifiers
	case i.prepared() && i.Offer.Intent == btpxml.DecisionCancel && reached(now, i.Offer.Expires):
		i.Stale = true
		i.TaskQualifiers = m.Qualifiers
	}
}

func (i *Inferior) askedToDecide(now time.Time, m btpxml.Message) {
	if i.OnePhase || i.Order != "" {
		return
	}
	i.askedToPrepare(now, m)
	i.OnePhase = true
	switch {
	case i.Task() == TaskPrepare:
		i.TaskQualifiers = m.Qualifiers
	case i.prepared(), i.confirms():
		i.toldToConfirm(m)
	}
}

func (i *Inferior) toldToConfirm(m btpxml.Message) {
	if i.Order != "" || !i.WasPrepared {
		return
	}
	i.Order = btpxml.DecisionConfirm
	if i.prepared() {
		i.State = btpxml.StateConfirming
		i.Stale = false
		i.TaskQualifiers = m.Qualifiers
	}
}

func (i *Inferior) toldToCancel(m btpxml.Message, reason string) {
	if i.Order != "" {
		return
	}
	i.Order = btpxml.DecisionCancel
	if i.Unprepared() || i.prepared() {
		i.cancel(reason)
		i.TaskQualifiers = m.Qualifiers
	}
}

// superiorHasNoRecord handles a Superior with no record, which means cancel. What conflicts with that can only
// be noted here.
func (i *Inferior) superiorHasNoRecord() {
	if i.State == btpxml.StateHazard && i.Delivery.Quiet < quietAttemptsBeforeSlowing {
		// This may answer an earlier report. Delivered knows when it does not; a Superior that never
		// answers on the response is believed once it has taken the HAZARD many times.
		return
	}
	i.toldToCancel(btpxml.Message{}, "the Superior has no record of this Inferior")
	i.Contradicted = i.Contradicted || i.awaitsAnswer()
	if i.cancels() {
		i.LastReported = btpxml.Cancelled
	}
}

// takeRedirectOrFault handles REDIRECT and FAULT. Only a refused ENROL ends anything: once enrolled, the
// Inferior keeps asking.
func (i *Inferior) takeRedirectOrFault(now time.Time, m btpxml.Message) {
	if to, ok := redirected(i.SuperiorAddresses, m); ok {
		i.SuperiorAddresses = to
		i.Delivery.retryAtNewAddress(now)
	}
	passing := m.FaultType == btpxml.FaultRedirect || m.FaultType == btpxml.FaultCommunicationFailure
	if m.Kind == btpxml.Fault && !passing && i.State == btpxml.StateEnrolling {
		m.FaultText = clip(m.FaultText)
		m.FaultData = ""
		m.Qualifiers = nil
		i.cancel("the Superior refused the enrolment: " + cmp.Or(m.FaultText, string(m.FaultType)))
		i.Refusal = &m
		i.LastReported = btpxml.Cancelled
	}
}

func (i *Inferior) confirms() bool {
	return i.State == btpxml.StateConfirming || i.State == btpxml.StateConfirmed
}

func (i *Inferior) cancels() bool {
	return i.State == btpxml.StateCancelling || i.State == btpxml.StateCancelled
}

// Answer returns what goes on the response to a message that Receive took, or to REQUEST_STATUS. It
// may be nothing; Outbox then sends the report once the work is done.
func (i *Inferior) Answer(now time.Time, m btpxml.Message) []btpxml.Message {
	switch {
	case i.Move != nil:
		return i.Move.answer(m, i.Addresses, i.SuperiorID)
	case m.Kind == btpxml.RequestStatus:
		return one(status(m.TargetID, i.Status()))
	case needsNoAnswer(m):
		return nil
	case m.Kind == btpxml.Confirm && i.Unprepared():
		return one(Fault(i.message(""), btpxml.FaultWrongState, "CONFIRM came before PREPARED"))
	}
	if report, ok := i.report(now); ok {
		// If this response is lost, the Superior asks again.
		i.LastReported = report.Kind
		i.scheduleDelivery(now)
		return one(report)
	}
	if m.Kind == btpxml.SuperiorState && i.Unprepared() {
		return one(inferiorState(i.SuperiorID, i.ID, btpxml.StateActive))
	}
	return nil
}

// Status returns the status-value for STATUS.
func (i *Inferior) Status() btpxml.State {
	switch {
	case i.Move != nil:
		return btpxml.StateInaccessible
	case i.State == btpxml.StateHazard:
		return i.State
	case i.Contradicted:
		return btpxml.StateContradicted
	case i.cancels() && i.Order == btpxml.DecisionConfirm:
		return btpxml.StateCancelContradiction
	case i.confirms() && i.Order == btpxml.DecisionCancel:
		return btpxml.StateConfirmContradiction
	default:
		return i.State
	}
}
