package protocol

import (
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// Party is the role in which a message is sent.
type Party int

// The parties.
const (
	// Nobody sends the message unasked: it is a reply.
	Nobody Party = iota
	FromInitiator
	FromTerminator
	FromInferior
	FromSuperior
	// FromObserver changes nothing.
	FromObserver
)

// Sender returns the party that sends a message, or the first message of a group.
func Sender(m btpxml.Message) Party {
	if _, ok := m.Find(btpxml.Begin); ok {
		return FromInitiator
	}
	switch m.Kind {
	case btpxml.RelatedGroup:
		if len(m.Related) > 0 {
			return Sender(m.Related[0])
		}
	case btpxml.PrepareInferiors, btpxml.CancelInferiors, btpxml.ConfirmTransaction, btpxml.CancelTransaction:
		return FromTerminator
	case btpxml.RequestStatus, btpxml.RequestInferiorStatuses:
		return FromObserver
	case btpxml.ContextReply, btpxml.Enrol, btpxml.Resign, btpxml.Prepared, btpxml.Confirmed,
		btpxml.Cancelled, btpxml.Hazard, btpxml.InferiorState:
		return FromInferior
	case btpxml.Enrolled, btpxml.Resigned, btpxml.Prepare, btpxml.Confirm, btpxml.ConfirmOnePhase,
		btpxml.Cancel, btpxml.Contradiction, btpxml.SuperiorState:
		return FromSuperior
	case btpxml.Redirect:
		if m.SuperiorID != "" {
			return FromInferior
		}
		return FromSuperior
	case btpxml.Fault:
		if m.SuperiorID != "" && !identifier.IsInferiorID(m.InferiorID) {
			return FromInferior
		}
		return FromSuperior
	}
	return Nobody
}

// Target returns the superior-identifier of the node that a message is for, or "" if it names none.
func Target(m btpxml.Message) string {
	if m.Kind == btpxml.RelatedGroup && len(m.Related) > 0 && Sender(m) != FromInitiator {
		return Target(m.Related[0])
	}
	switch Sender(m) {
	case FromTerminator:
		return identifier.Locate(m.TransactionID)
	case FromObserver:
		return identifier.WorkflowOf(identifier.Locate(m.TargetID))
	case FromInferior:
		return identifier.WorkflowOf(m.SuperiorID)
	case FromSuperior:
		return identifier.Locate(m.InferiorID)
	default:
		return ""
	}
}

// Response is what a set of messages gets back.
type Response struct {
	// Replies go back the way the messages came.
	Replies []btpxml.Message `json:"replies,omitempty"`
	// Forward goes to reply-addresses. The node does not repeat these; the requester asks again.
	Forward []Send `json:"forward,omitempty"`
	// Waiting holds the requests whose replies Poll gives.
	Waiting []btpxml.Message `json:"waiting,omitempty"`
	// Refusal says why an input other than Messages was not taken.
	Refusal string `json:"refusal,omitempty"`
}

// Add appends another response.
func (r *Response) Add(other Response) {
	r.Replies = append(r.Replies, other.Replies...)
	r.Forward = append(r.Forward, other.Forward...)
	r.Waiting = append(r.Waiting, other.Waiting...)
}

// Answer adds replies on the route that the request asks for.
func (r *Response) Answer(request btpxml.Message, replies ...btpxml.Message) {
	if request.ReplyAddress == nil {
		r.Replies = append(r.Replies, replies...)
		return
	}
	for _, reply := range replies {
		r.Forward = append(r.Forward, Send{To: []btpxml.Address{*request.ReplyAddress}, Message: reply, Attempt: 1})
	}
}

// NoRecord answers messages for a node or an Inferior that certainly does not exist. An outage is
// not that: a prepared Inferior cancels on this answer.
func NoRecord(messages ...btpxml.Message) Response {
	var response Response
	for _, group := range messages {
		for _, m := range group.Members() {
			response.Answer(m, noRecord(m)...)
		}
	}
	return response
}

func noRecord(m btpxml.Message) []btpxml.Message {
	switch {
	case needsNoAnswer(m):
		return nil
	case m.Kind == btpxml.RequestStatus:
		return one(status(m.TargetID, btpxml.StateUnknown))
	case m.Kind == btpxml.Enrol:
		return one(Fault(m, btpxml.FaultInvalidSuperior, "no such Superior is known here"))
	}
	switch Sender(m) {
	case FromTerminator, FromObserver:
		return one(Fault(m, btpxml.FaultUnknownTransaction, "no such transaction is known here"))
	case FromInferior:
		if identifier.IsNamed(m.SuperiorID) {
			return one(superiorState(m.InferiorID, btpxml.StateInaccessible))
		}
		return one(superiorState(m.InferiorID, btpxml.StateUnknown))
	case FromSuperior:
		return one(inferiorState(m.SuperiorID, m.InferiorID, btpxml.StateUnknown))
	default:
		return one(Fault(m, btpxml.FaultGeneral, "%s is not a request", m.Kind.Name()))
	}
}

// needsNoAnswer marks the messages that end an exchange. Answering them could start an endless one.
func needsNoAnswer(m btpxml.Message) bool {
	switch m.Kind {
	case btpxml.Fault, btpxml.Redirect, btpxml.Contradiction, btpxml.Enrolled, btpxml.Resigned, btpxml.ContextReply:
		return true
	case btpxml.SuperiorState, btpxml.InferiorState:
		return !m.ResponseRequested || m.State == btpxml.StateUnknown
	default:
		return false
	}
}
