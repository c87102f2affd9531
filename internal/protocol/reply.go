package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Poll gives the replies that are ready, to BEGIN or to requests that were Waiting. It changes nothing.
func (n *Node) Poll(now time.Time, requests ...btpxml.Message) Response {
	var response Response
	for _, m := range requests {
		if reply, ready := n.replyTo(now, m); ready {
			response.Answer(m, reply)
		} else {
			response.Waiting = append(response.Waiting, m)
		}
	}
	return response
}

// NotYet returns the STATUS that tells a caller to repeat its request.
func NotYet(request btpxml.Message, state btpxml.State) btpxml.Message {
	return status(cmp.Or(request.TransactionID, request.TargetID), state)
}

func (n *Node) replyTo(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	if reply, ok := n.replyWhileLost(m); ok {
		return reply, true
	}
	switch {
	case Sender(m) == FromObserver:
		return n.answerObserver(now, m), true
	case n.Move != nil:
		return n.movedFault(m), true
	case Extends(m):
		return n.inferiorStatuses(now, m.TransactionID, nil), true
	case !n.replyIsReady(m):
		return btpxml.Message{}, false
	case m.Kind == btpxml.Begin:
		return n.replyToBegin(now, m), true
	case m.Kind == btpxml.PrepareInferiors, m.Kind == btpxml.CancelInferiors:
		return n.inferiorStatuses(now, m.TransactionID, n.inferiorsAddressed(m)), true
	case n.reportsHazard(m):
		statuses := n.inferiorStatuses(now, m.TransactionID, n.Inferiors)
		for _, u := range n.leftOutWithEffect() {
			statuses.Statuses = append(statuses.Statuses, btpxml.StatusItem{ID: u.ID, State: u.State()})
		}
		return statuses, true
	}
	reply := btpxml.Message{Kind: btpxml.TransactionCancelled, TransactionID: m.TransactionID}
	if n.Decision == btpxml.DecisionConfirm {
		reply.Kind = btpxml.TransactionConfirmed
	}
	if m.Kind == btpxml.ConfirmTransaction {
		reply.Qualifiers = n.cancelReason()
	}
	return reply, true
}

func (n *Node) replyIsReady(m btpxml.Message) bool {
	switch m.Kind {
	case btpxml.Begin:
		return n.Up == nil || n.Up.State != btpxml.StateEnrolling
	case btpxml.PrepareInferiors:
		return Extends(m) || !slices.ContainsFunc(n.inferiorsListed(m), (*Relationship).awaitsOffer)
	case btpxml.CancelInferiors:
		return true
	default:
		return n.Decision != "" && (!m.ReportHazard || n.hasAwaitedAnswers(m) || n.reportsHazard(m))
	}
}

// reportsHazard tells whether the outcome has to be given as INFERIOR_STATUSES. After
// CONFIRM_ONE_PHASE the Decider knows only what the Inferior said, so it passes a hazard on regardless.
func (n *Node) reportsHazard(m btpxml.Message) bool {
	if delegate := n.Find(n.Delegate); delegate != nil && delegate.Troubled() {
		return true
	}
	_, mixed := n.hazardLevel()
	return mixed && m.ReportHazard
}

// inferiorsAddressed returns the Inferiors that a request is about. Without a list those are the ones that
// remain, and those that left after they were asked, so that a repeat gets the same answer.
func (n *Node) inferiorsAddressed(m btpxml.Message) []*Relationship {
	if m.Inferiors != nil || n.Decision != "" {
		return n.inferiorsListed(m)
	}
	return slices.DeleteFunc(slices.Clone(n.Inferiors), func(r *Relationship) bool {
		return !r.remaining() && (r.Dropped || !r.Asked)
	})
}

func (n *Node) inferiorStatuses(now time.Time, responder string, of []*Relationship) btpxml.Message {
	items := make([]btpxml.StatusItem, len(of))
	for at, r := range of {
		items[at] = btpxml.StatusItem{ID: r.ID, State: n.StateOf(now, r), Qualifiers: n.statusQualifiers(r)}
	}
	return btpxml.Message{Kind: btpxml.InferiorStatuses, ResponderID: responder, Statuses: items}
}

func (n *Node) replyToBegin(now time.Time, m btpxml.Message) btpxml.Message {
	begun := btpxml.Message{Kind: btpxml.Begun, TransactionID: n.TransactionID, DeciderAddresses: n.Addresses}
	switch {
	case m.Type != n.Type:
		return Fault(m, btpxml.FaultWrongState, "this business key has begun a transaction of type %s", n.Type)
	case n.Up != nil && n.Up.Refusal != nil:
		return Fault(m, n.Up.Refusal.FaultType, "%s", n.Up.Reason)
	case n.Up != nil:
		begun.InferiorAddresses = n.Addresses
	}
	return btpxml.Group(begun, n.Context(now))
}

// answerObserver answers REQUEST_STATUS and REQUEST_INFERIOR_STATUSES.
func (n *Node) answerObserver(now time.Time, m btpxml.Message) btpxml.Message {
	owner := n.ownedBy(m.TargetID)
	if !owner && m.TargetID != n.PeerID() && (n.Up == nil || m.TargetID != n.Up.ID) {
		return noRecord(m)[0]
	}
	if fault, bad := Unsupported(m, nil); bad {
		return fault
	}
	switch {
	case n.Move != nil && owner:
		return n.Move.fault(m)
	case !owner && m.Kind == btpxml.RequestInferiorStatuses:
		return Fault(m, btpxml.FaultStatusRefused, "only the transaction-identifier shows the Inferiors")
	case n.Move != nil:
		return n.Move.answer(m, n.Addresses, "")[0]
	case m.Kind == btpxml.RequestStatus:
		return n.statusFor(m.TargetID, owner)
	case m.Inferiors != nil && len(m.Inferiors) == 0:
		return Fault(m, btpxml.FaultGeneral, "the list of Inferiors is empty")
	}
	reply := n.inferiorStatuses(now, m.TargetID, n.inferiorsListed(m))
	for _, item := range m.Inferiors {
		if n.Find(item.ID) == nil {
			reply.Statuses = append(reply.Statuses, btpxml.StatusItem{ID: item.ID, State: btpxml.StateInvalid})
		}
	}
	return reply
}
