package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// receiveWhileLost is Receive for a lost node. Rights are as for any node, except that nothing says any
// more whether it had a Superior.
func (n *Node) receiveWhileLost(now time.Time, messages []btpxml.Message) Response {
	var response Response
	for _, group := range messages {
		for _, m := range group.Members() {
			switch sender := Sender(m); {
			case sender == FromInferior && m.SuperiorID == n.ID:
				response.Answer(m, n.answerLostInferior(m)...)
			case sender == FromSuperior && n.isOwnInferiorID(m.InferiorID):
				response.Answer(m, n.answerLostSuperior(m)...)
			default:
				n.receive(now, m, &response)
			}
		}
	}
	return response
}

func (n *Node) isOwnInferiorID(id string) bool {
	return identifier.IsInferiorID(id) && identifier.Locate(id) == n.ID
}

func (n *Node) answerLostInferior(m btpxml.Message) []btpxml.Message {
	if m.InferiorID != "" {
		n.noteAsker(FromInferior, m)
		n.compareLostInferior(m)
	}
	outcome := n.statedOutcome(m.InferiorID)
	switch {
	case outcome == "":
		return inaccessible(n.Reason, m)
	case m.Kind == btpxml.Enrol:
		return one(Fault(m, btpxml.FaultWrongState, "the transaction takes no more Inferiors"))
	case n.recordIfContradicts(Asker{ID: m.InferiorID, Said: m.Kind}):
		return one(btpxml.Message{Kind: btpxml.Contradiction, InferiorID: m.InferiorID})
	case needsNoAnswer(m), m.ConfirmReceived:
		return nil
	case m.Kind == btpxml.Cancelled, m.Kind == btpxml.Resign:
		return one(superiorState(m.InferiorID, btpxml.StateUnknown)) // this ends the exchange
	default:
		order := outcomeOrder(outcome == btpxml.DecisionConfirm)
		return one(btpxml.Message{Kind: order, InferiorID: m.InferiorID})
	}
}

// compareLostInferior checks the sender of a message against the Terminator's confirm-sets, even if the list of
// askers has no space for it.
func (n *Node) compareLostInferior(m btpxml.Message) {
	asker := Asker{ID: m.InferiorID, Said: m.Kind}
	if listed := n.Loss.find(FromInferior, m.InferiorID); listed != nil {
		asker = *listed
	}
	n.recordIfContradicts(asker) // what it has done itself says more than what it is told to do
	for _, set := range n.Loss.ConfirmSets {
		n.recordIfUnwanted(set, asker)
	}
}

// answerLostSuperior cannot say CONFIRMED or CANCELLED, which name the Superior: its identifier was lost too.
// If the order agrees with the stated outcome, "unknown" means done. If not, the node is mixed and answers
// FAULT, so that the Superior needs attention as well.
func (n *Node) answerLostSuperior(m btpxml.Message) []btpxml.Message {
	n.noteAsker(FromSuperior, m)
	if n.AwaitsSettlement() || needsNoAnswer(m) {
		return inaccessible(n.Reason, m)
	}
	confirmed := n.Decision == btpxml.DecisionConfirm
	own := &Relationship{ID: m.InferiorID, Addresses: []btpxml.Address{{}}}
	own.Order = m.Kind
	own.Report = outcomeReport(confirmed)
	n.addIfContradicts(own)
	if n.Mixed() || (confirmed && m.Kind != btpxml.Confirm && m.Kind != btpxml.ConfirmOnePhase) {
		return one(Fault(m, btpxml.FaultWrongState, "this node's record was lost, and an operator has stated that it %s", own.Report))
	}
	return noRecord(m)
}

// answerLostTerminator gives the stated outcome if that is what the request asks for. Otherwise the node is
// mixed, and a Terminator that has not asked to hear of hazards gets a FAULT.
func (n *Node) answerLostTerminator(now time.Time, m btpxml.Message, response *Response) {
	n.noteAsker(FromTerminator, m)
	set := confirmSetOf(m)
	confirms := m.Kind == btpxml.ConfirmTransaction
	kept := confirms && n.keepConfirmSet(set)
	cancelled := n.Decision == btpxml.DecisionCancel
	differs := (confirms || (cancelled && m.Kind == btpxml.CancelTransaction)) && n.compareConfirmSet(set)
	m.Inferiors = nil
	switch {
	case n.AwaitsSettlement():
		response.Answer(m, inaccessible(n.Reason, m)...)
	case m.Kind == btpxml.CancelTransaction && n.Decision == btpxml.DecisionConfirm:
		response.Answer(m, Fault(m, btpxml.FaultWrongState, "the transaction has confirmed"))
	case differs && !m.ReportHazard:
		response.Answer(m, Fault(m, btpxml.FaultWrongState, "the record was lost, and the stated outcome is mixed: %s", n.Explain()))
	case confirms && !kept && !cancelled && !differs:
		response.Answer(m, Fault(m, btpxml.FaultWrongState,
			"the record was lost, and this confirm-set is too large, or one too many, to check against the stated outcome"))
	default:
		response.Add(n.Poll(now, requestEssentials(m)))
	}
}

// replyWhileLost gives the replies in which a lost node differs from any other.
func (n *Node) replyWhileLost(m btpxml.Message) (btpxml.Message, bool) {
	switch {
	case n.Loss == nil:
		return btpxml.Message{}, false
	case n.AwaitsSettlement():
		return inaccessible(n.Reason, m)[0], true
	case m.Kind == btpxml.Begin:
		return Fault(m, btpxml.FaultWrongState, "this business key has begun a transaction that is %s", n.State()), true
	case m.Kind == btpxml.RequestStatus:
		return status(m.TargetID, n.State()), true
	default:
		return btpxml.Message{}, false
	}
}
