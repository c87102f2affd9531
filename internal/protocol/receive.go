package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// takeMessages takes each trusted request of the Terminator alone, and the messages between them together.
func (n *Node) takeMessages(now time.Time, messages Messages) Response {
	var response Response
	from := 0
	for at, m := range messages.List {
		if messages.Trusted && Sender(m) == FromTerminator && m.Kind != btpxml.RelatedGroup {
			response.Add(n.receiveAll(now, messages.List[from:at]))
			response.Add(n.command(now, m))
			from = at + 1
		}
	}
	if from < len(messages.List) {
		response.Add(n.receiveAll(now, messages.List[from:]))
	}
	for _, m := range messages.List {
		if messages.Within > 0 && m.Kind == btpxml.PrepareInferiors {
			n.limitWait(m, now.Add(messages.Within))
		}
	}
	return response
}

// receiveAll takes messages in order. Each sender's rights follow from the identifier that it gives.
func (n *Node) receiveAll(now time.Time, messages []btpxml.Message) Response {
	if n.Loss != nil {
		return n.receiveWhileLost(now, messages)
	}
	var response Response
	for _, m := range messages {
		if m.Kind == btpxml.RelatedGroup {
			n.receiveGroup(now, m, &response)
		} else {
			n.receive(now, m, &response)
		}
	}
	n.advance(now)
	return response
}

// command takes a Terminator's request from a sender that is trusted without a transaction-identifier.
func (n *Node) command(now time.Time, m btpxml.Message) Response {
	var response Response
	if m.TransactionID == "" || m.TransactionID == n.ID {
		m.TransactionID = cmp.Or(n.TransactionID, n.ID)
	} else if !n.ownedBy(m.TransactionID) {
		n.sendFault(now, m, Fault(m, btpxml.FaultUnknownTransaction, "the transaction-identifier is not this transaction's"), &response)
		return response
	}
	n.fromTerminator(now, m, &response)
	n.advance(now)
	return response
}

func (n *Node) receive(now time.Time, m btpxml.Message, response *Response) {
	switch sender := Sender(m); {
	case sender == FromObserver:
		response.Waiting = append(response.Waiting, m)
	case sender == FromTerminator && n.ownedBy(m.TransactionID):
		n.fromTerminator(now, m, response)
	case m.Kind == btpxml.Enrol && m.SuperiorID == n.PeerID():
		n.receiveEnrol(now, m, response)
	case sender == FromInferior && m.SuperiorID == n.PeerID():
		response.Answer(m, n.fromPeer(now, m, n.fromInferior)...)
	case sender == FromSuperior && n.Up != nil && m.InferiorID == n.Up.ID:
		response.Answer(m, n.fromPeer(now, m, n.fromSuperior)...)
	default:
		response.Add(NoRecord(m))
	}
}

func (n *Node) fromPeer(now time.Time, m btpxml.Message, take func(time.Time, btpxml.Message) []btpxml.Message) []btpxml.Message {
	if n.Move != nil {
		return n.Move.answer(m, n.Addresses, n.SuperiorID())
	}
	if fault, bad := Unsupported(m, nil); bad && m.Kind != btpxml.Fault {
		if r := n.Find(m.InferiorID); r != nil && Sender(m) == FromInferior && n.Follows(RejectsUnusableAnswers) {
			r.Delivery.rejectAnswer(m.Kind.Name()+": "+fault.FaultText, "")
		}
		return one(fault)
	}
	return take(now, m)
}

// receiveEnrol answers an ENROL, and tells whether it was taken.
func (n *Node) receiveEnrol(now time.Time, m btpxml.Message, response *Response) bool {
	replies := n.fromPeer(now, m, n.fromInferior)
	response.Answer(m, replies...)
	if len(replies) > 0 && replies[0].Kind == btpxml.Fault {
		n.recordRefusal(m.InferiorID)
		return false
	}
	return true
}

// receiveGroup applies the one-shot rule: an ENROL that fails leaves work that nobody would confirm.
// The vote beside it is void too, since the identifier may be another Inferior's.
func (n *Node) receiveGroup(now time.Time, group btpxml.Message, response *Response) {
	refused := map[string]bool{}
	// holding has the refused ENROLs whose work has not ended by itself.
	var holding []btpxml.Message
	for _, m := range group.Related {
		switch {
		case m.Kind == btpxml.Enrol && m.SuperiorID == n.PeerID():
			if !n.receiveEnrol(now, m, response) {
				refused[m.InferiorID] = true
				holding = append(holding, m)
			}
		case !refused[m.InferiorID]:
			n.receive(now, m, response)
		case m.Kind != btpxml.Prepared:
			holding = slices.DeleteFunc(holding, func(enrol btpxml.Message) bool { return enrol.InferiorID == m.InferiorID })
		}
	}
	reply, _ := group.Find(btpxml.ContextReply)
	if len(refused) > 0 && reply.Completion == btpxml.Related && n.Move == nil {
		n.repudiate(now, "an enrolment failed after its work was done")
	}
	for _, enrol := range holding {
		n.freeRefusedWork(now, enrol)
	}
}

// repudiate cancels an atom only. In a cohesion any bidder could do it, so the application chooses.
func (n *Node) repudiate(now time.Time, reason string) {
	if n.Type == btpxml.Atom && n.cancellable() {
		n.cancel(now, reason)
	}
}

// SuperiorID returns the identifier of an inner node's Superior, or "".
func (n *Node) SuperiorID() string {
	if n.Up == nil {
		return ""
	}
	return n.Up.SuperiorID
}
