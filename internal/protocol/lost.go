package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// maxAskers bounds the parties that a lost node lists. The others are answered all the same.
const maxAskers = 100

// What peers and operators are told of a node whose record is missing.
const (
	lostReason       = "this store issued the transaction and has lost its record; an operator has to state its outcome"
	OtherStoreReason = "another store issued this identifier: check the data folder, the namespace and the task queue"
)

var (
	errNeedsOutcome  = errors.New("the transaction's record is missing: find out how it ended, and resolve it with that outcome")
	errNothingToMove = errors.New("the transaction's record is missing, so there is nothing to export or move")
)

// Loss is the state of a node that stands in for a missing record. It decides nothing and sends nothing.
// It notes who asks and answers "inaccessible", until an operator states the outcome, which then becomes
// the node's Decision and is told to whoever asks.
type Loss struct {
	// OtherStore says that the identifier is not this store's.
	OtherStore bool    `json:"otherStore,omitempty"`
	Askers     []Asker `json:"askers,omitempty"`
	// ConfirmSets are the different sets that the Terminator has asked for. None changes once it is here.
	ConfirmSets []ConfirmSet `json:"confirmSets,omitempty"`
	// alarm is set by AlarmNode.
	alarm bool
}

// Asker is a party that has sent a message to a lost node.
type Asker struct {
	// Party and ID identify it. Only an Inferior has an ID.
	Party Party  `json:"party"`
	ID    string `json:"id,omitempty"`
	// Address is where it can be reached, if it has said.
	Address string      `json:"address,omitempty"`
	Said    btpxml.Kind `json:"said,omitempty"`
	// Outcome is what an operator has stated for this Inferior alone.
	Outcome btpxml.Decision `json:"outcome,omitempty"`
}

// LostNode returns the stand-in for a node whose Absence is Lost or OtherStore.
func LostNode(now time.Time, superiorID string, absence Absence) *Node {
	otherStore := absence == OtherStore
	n := newNode(now, superiorID, btpxml.Cohesion, Home{})
	n.Loss = &Loss{OtherStore: otherStore}
	n.Reason = lostReason
	if otherStore {
		n.Reason = OtherStoreReason
	}
	return n
}

func (l *Loss) clone() *Loss {
	c := copyOf(l)
	if c != nil {
		c.Askers = slices.Clone(l.Askers)
		c.ConfirmSets = slices.Clone(l.ConfirmSets)
	}
	return c
}

// AwaitsSettlement tells whether the node is lost, and no operator has stated its outcome.
func (n *Node) AwaitsSettlement() bool { return n.Loss != nil && n.Decision == "" }

// HasNothingStated tells whether the node is lost and has told nobody an outcome, so that the real node may
// still take its place.
func (n *Node) HasNothingStated() bool {
	return n.AwaitsSettlement() && !slices.ContainsFunc(n.Loss.Askers, func(a Asker) bool { return a.Outcome != "" })
}

// settle states the outcome of a lost transaction or, given an identifier, of one Inferior whose outcome
// differs from the rest, as in a cohesion. What has been stated never changes, since it may have been told.
func (n *Node) settle(now time.Time, inferiorID string, outcome btpxml.Decision, note string) error {
	if n.Final.ID != "" {
		return n.settleFinal(now, inferiorID, outcome, note)
	}
	if n.Loss == nil {
		return errors.New("the transaction's record is not lost, so its outcome cannot be stated: confirm or cancel it")
	}
	switch stated := n.statedOutcome(inferiorID); {
	case stated == outcome:
		return nil
	case stated != "":
		return fmt.Errorf("the outcome has been stated already, as %s", stated)
	case inferiorID == "":
		n.Request = btpxml.CancelTransaction
		if outcome == btpxml.DecisionConfirm {
			n.Request = btpxml.ConfirmTransaction
		}
		n.decide(now, outcome, "its record was lost, and an operator stated the outcome")
	default:
		// An operator has room beyond the askers, so that partners cannot crowd one out.
		asker := n.Loss.findOrAdd(FromInferior, inferiorID, 2*maxAskers)
		if asker == nil {
			return fmt.Errorf("a lost transaction holds the outcomes of at most %d Inferiors", 2*maxAskers)
		}
		asker.Outcome = outcome
	}
	for _, asker := range n.Loss.Askers {
		n.recordIfContradicts(asker)
	}
	n.compareConfirmSets()
	n.addNote(Note{At: now, InferiorID: inferiorID, Text: note})
	return nil
}

// statedOutcome returns what an Inferior is to be told, or "" if nothing has been stated.
func (n *Node) statedOutcome(inferiorID string) btpxml.Decision {
	if asker := n.Loss.find(FromInferior, inferiorID); asker != nil {
		return cmp.Or(asker.Outcome, n.Decision)
	}
	return n.Decision
}

func (l *Loss) find(party Party, id string) *Asker {
	at := slices.IndexFunc(l.Askers, func(a Asker) bool { return a.Party == party && a.ID == id })
	if at < 0 {
		return nil
	}
	return &l.Askers[at]
}

func (l *Loss) findOrAdd(party Party, id string, limit int) *Asker {
	if l.find(party, id) == nil && len(l.Askers) < limit {
		l.Askers = append(l.Askers, Asker{Party: party, ID: id})
	}
	return l.find(party, id)
}

// noteAsker records who sent a message. A repeat changes nothing, so it does not run a closed node again.
func (n *Node) noteAsker(party Party, m btpxml.Message) {
	var inferiorID string
	if party == FromInferior {
		inferiorID = m.InferiorID
	}
	asker := n.Loss.findOrAdd(party, inferiorID, maxAskers)
	if asker == nil || asker.Said == m.Kind || isEnding(asker.Said) {
		return
	}
	asker.Said = m.Kind
	if addresses := m.Addresses(); len(addresses) > 0 {
		asker.Address = clip(addresses[0].Location)
	}
	n.Revision++
}

func isEnding(kind btpxml.Kind) bool {
	return kind == btpxml.Confirmed || kind == btpxml.Cancelled || kind == btpxml.Hazard
}

// recordIfContradicts tells whether an Inferior has ended against its stated outcome, and records it if so.
func (n *Node) recordIfContradicts(asker Asker) bool {
	outcome := n.statedOutcome(asker.ID)
	r := &Relationship{ID: asker.ID, Addresses: []btpxml.Address{{Location: asker.Address}}}
	r.Order = outcomeOrder(outcome == btpxml.DecisionConfirm)
	r.Report = asker.Said
	return outcome != "" && n.addIfContradicts(r)
}

// addIfContradicts enrols a relationship that has ended against its order. The node is then mixed, and needs
// attention like any other.
func (n *Node) addIfContradicts(r *Relationship) bool {
	if r.contradicts() && n.Find(r.ID) == nil && len(n.Inferiors) < maxAskers {
		n.Inferiors = append(n.Inferiors, r)
		n.Revision++
	}
	return r.contradicts()
}
