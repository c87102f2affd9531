package protocol

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const moveLink = "move"

// Move freezes a node that is on its way elsewhere. Its peers are sent on only once the new place
// holds it: sent there sooner, a prepared Inferior would hear "unknown" and cancel.
type Move struct {
	To       []btpxml.Address `json:"to"`
	At       time.Time        `json:"at"`
	Arrived  bool             `json:"arrived,omitempty"`
	Delivery Delivery         `json:"delivery,omitzero"`
}

// startMove returns the Move to record. Asking again for the same one returns it unchanged.
func startMove(now time.Time, current *Move, from, to []btpxml.Address) (*Move, error) {
	switch {
	case current != nil && slices.Equal(current.To, to):
		return current, nil
	case current != nil:
		return current, fmt.Errorf("it is already moving to %s", current.To[0].Location)
	case len(to) == 0:
		return nil, errors.New("a move needs an address")
	case shareAddress(from, to):
		return nil, fmt.Errorf("it is at %s already", to[0].Location)
	}
	move := &Move{To: to, At: now}
	move.Delivery.owe(now, btpxml.RequestStatus, false)
	return move, nil
}

// arrivalProbe asks the new place whether it holds the node.
func (v *Move) arrivalProbe(id string) Send {
	return v.Delivery.nextSend(moveLink, v.To, btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id})
}

// recordProbe tells whether a receipt is the first proof of arrival. A place that redirects has held the
// node and passed it on.
func (v *Move) recordProbe(id string, r Receipt) bool {
	if r.Link != moveLink || v.Arrived {
		return false
	}
	v.Delivery.recordReceipt(r)
	v.Arrived = slices.ContainsFunc(r.Answers, func(m btpxml.Message) bool {
		held := m.State != btpxml.StateUnknown && m.State != btpxml.StateInaccessible
		return m.FaultType == btpxml.FaultRedirect || (m.Kind == btpxml.Status && m.ResponderID == id && held)
	})
	if v.Arrived {
		v.Delivery = Delivery{}
	}
	return v.Arrived
}

// answer is all that a frozen node at the given addresses says to its peers.
func (v *Move) answer(m btpxml.Message, from []btpxml.Address, superiorAbove string) []btpxml.Message {
	sender := Sender(m)
	// An enrolment or a repudiation has no "inaccessible", and must not seem to have been taken.
	offered := m.Kind == btpxml.Enrol || m.Completion == btpxml.Repudiated
	switch {
	case v.Arrived && (offered || sender == FromObserver):
		return one(v.fault(m))
	case offered:
		return one(Fault(m, btpxml.FaultCommunicationFailure, "the Superior is moving; try again shortly"))
	case sender == FromObserver:
		return one(status(m.TargetID, btpxml.StateInaccessible))
	case needsNoAnswer(m):
		return nil
	case v.Arrived:
		return one(redirect(pick(sender == FromSuperior, superiorAbove, ""), m.InferiorID, from, v.To))
	case sender == FromSuperior:
		return one(inferiorState(superiorAbove, m.InferiorID, btpxml.StateInaccessible))
	default:
		return one(superiorState(m.InferiorID, btpxml.StateInaccessible))
	}
}

func (v *Move) fault(m btpxml.Message) btpxml.Message {
	fault := Fault(m, btpxml.FaultRedirect, "the node has moved to %s", v.To[0].Location)
	fault.NewAddresses = v.To
	return fault
}
