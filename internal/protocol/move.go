package protocol

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/extension"
)

// The links of a move's two questions.
const (
	moveLink          = "move"
	abandonedMoveLink = "move/abandoned"
)

// Move freezes a node that is on its way elsewhere. Its peers are sent on only once the new place
// holds it: sent there sooner, a prepared Inferior would hear "unknown" and cancel.
type Move struct {
	To      []btpxml.Address `json:"to"`
	At      time.Time        `json:"at"`
	Arrived bool             `json:"arrived,omitempty"`
	// Delivery paces the question whether the new place holds the node.
	Delivery Delivery `json:"delivery,omitzero"`
	// StaleRedirect is where the new place sent the node on an earlier visit. Until the node is imported
	// there again, that redirect is all that the place says, and it proves nothing.
	StaleRedirect string `json:"staleRedirect,omitempty"`

	// Abandoned holds the destinations that an operator has corrected. Their documents may still be
	// imported, so they are asked the same question for NoticeLifetime.
	Abandoned         []btpxml.Address `json:"abandoned,omitempty"`
	AbandonedDelivery Delivery         `json:"abandonedDelivery,omitzero"`
	// Duplicated says that one of them holds the node too, so there are two copies that can decide.
	Duplicated bool `json:"duplicated,omitempty"`
}

// startMove returns the Move to record. Asking again for the same one returns it unchanged. Until the
// node has arrived, asking for another corrects the destination.
func startMove(now time.Time, current *Move, travel Travel, from, to []btpxml.Address) (*Move, error) {
	switch {
	case current != nil && slices.Equal(current.To, to):
		return current, nil
	case current != nil && current.Arrived:
		return current, fmt.Errorf("it has moved to %s already", current.To[0].Location)
	case len(to) == 0:
		return current, errors.New("a move needs an address")
	case shareAddress(from, to):
		return current, fmt.Errorf("it is at %s already", to[0].Location)
	case len(travel.Route) >= maxMoves:
		return current, fmt.Errorf("it has reached its limit of %d moves", maxMoves)
	case current != nil && len(current.Abandoned) >= maxMoves:
		return current, fmt.Errorf("its destination has reached the limit of %d corrections", maxMoves)
	}
	move := &Move{To: to, At: now, StaleRedirect: travel.staleRedirect(to[0].Location, from)}
	move.Delivery.owe(now, btpxml.RequestStatus, false)
	if current != nil {
		move.At = current.At
		move.Duplicated = current.Duplicated
		move.Abandoned = slices.DeleteFunc(append(slices.Clone(current.Abandoned), current.To[0]), func(a btpxml.Address) bool { return a == to[0] })
		move.AbandonedDelivery.owe(now, btpxml.RequestStatus, false)
	}
	return move, nil
}

// fillOutbox asks the new place whether it holds the node, and the abandoned ones in turn.
func (v *Move) fillOutbox(out *outbox, id string) {
	question := btpxml.Message{Kind: btpxml.RequestStatus, TargetID: id}
	out.addIfDue(&v.Delivery, func() Send { return v.Delivery.nextSend(moveLink, v.To, question) })
	if v.AbandonedDelivery.exhausted(out.now) {
		v.AbandonedDelivery = Delivery{}
	}
	out.addIfDue(&v.AbandonedDelivery, func() Send {
		turn := v.AbandonedDelivery.Attempts % len(v.Abandoned)
		return v.AbandonedDelivery.nextSend(abandonedMoveLink, v.Abandoned[turn:turn+1], question)
	})
}

// recordProbe tells whether a receipt is the first proof that some place holds the node.
func (v *Move) recordProbe(id string, r Receipt) bool {
	holds := slices.ContainsFunc(r.Answers, func(m btpxml.Message) bool {
		return m.Kind == btpxml.Status && m.ResponderID == id && m.State != btpxml.StateUnknown && m.State != btpxml.StateInaccessible
	})
	// A place that redirects has held the node and passed it on.
	passedOn := slices.ContainsFunc(r.Answers, func(m btpxml.Message) bool {
		stale := slices.ContainsFunc(m.NewAddresses, func(a btpxml.Address) bool { return a.Location == v.StaleRedirect })
		return m.FaultType == btpxml.FaultRedirect && !stale
	})
	switch {
	case r.Link == abandonedMoveLink && holds && v.AbandonedDelivery.Kind != "":
		v.Duplicated = true
		v.AbandonedDelivery = Delivery{}
		return true
	case r.Link != moveLink || v.Arrived:
		return false
	case holds || passedOn:
		v.Arrived = true
		v.Delivery = Delivery{}
		return true
	default:
		v.Delivery.recordReceipt(r)
		for _, m := range r.Answers {
			v.Delivery.noteAnswer(m.Kind)
		}
		return false
	}
}

// finished tells whether there is nothing left to ask.
func (v *Move) finished() bool { return v.Arrived && v.AbandonedDelivery.Kind == "" }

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
	case v.Arrived && sender == FromSuperior:
		return one(redirect(superiorAbove, m.InferiorID, from, v.To))
	case v.Arrived:
		return one(redirect("", m.InferiorID, from, v.To))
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

// movedFault sends the Terminator on. If the decision that it asks for had been asked for before the move,
// the FAULT says so: it would otherwise mean that the request changed nothing.
func (n *Node) movedFault(m btpxml.Message) btpxml.Message {
	fault := n.Move.fault(m)
	if m.Kind == n.Request && n.Follows(RemembersRoute) {
		fault.Qualifiers = btpxml.Qualifiers{requestTaken}
	}
	return fault
}

var requestTaken = btpxml.NewQualifier(btpxml.ExtensionNamespace, extension.RequestTakenName, "true")
