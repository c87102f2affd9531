package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// work is what really became of a Participant's work.
type work string

const (
	pending   work = ""
	confirmed work = "confirmed"
	cancelled work = "cancelled"
	absent    work = "absent" // it resigned
	mixed     work = "mixed"
)

// party is one place in the tree, wherever it runs, and the truth about it.
type party struct {
	name     string
	id       string                 // its inferior-identifier, once it has one
	kind     btpxml.TransactionType // empty for a Participant
	parent   *party
	children []*party

	oneShot       bool
	named         bool // its starter chose its workflow ID
	transactionID string
	// node is the durable state of a node, and participant the last state of a Participant.
	node        *protocol.Node
	participant *protocol.Inferior
	facts
}

// facts is what the simulator saw a party do.
type facts struct {
	work             work
	voted            bool // it has voted to confirm
	decidedAlone     bool // it took an outcome of its own accord
	believesEnrolled bool // its application believes it to be enrolled
	cancelRequested  bool // a CANCEL_INFERIORS has named it
	cancelAnswered   bool // and was answered
	replyLost        bool // its one-shot group never reached its application
	recordLost       bool // its store has lost its record
	failedCallStands bool // it has taken the report of a failed call, which no repeat will make good
	decision         btpxml.Decision
}

// inferior returns the party's state as an Inferior, or nil.
func (p *party) inferior() *protocol.Inferior {
	if p.node != nil {
		return p.node.Up
	}
	return p.participant
}

// superiorsRecord returns what the party's Superior durably knows of it, or nil.
func (p *party) superiorsRecord() *protocol.Relationship {
	if p.parent == nil || p.parent.node == nil {
		return nil
	}
	for _, r := range p.parent.node.Inferiors {
		if r.ID == p.id {
			return r
		}
	}
	return nil
}

// chosen tells whether the party's Superior has durably decided to confirm it, or let it decide.
func (p *party) chosen() bool {
	r := p.superiorsRecord()
	return r != nil && r.Member && (p.parent.node.Decision == btpxml.DecisionConfirm || p.parent.node.Delegate == p.id)
}

// expectedOutcome returns the outcome that follows for the party from the Decider's decision.
func (p *party) expectedOutcome() work {
	if p.parent == nil {
		return outcome(p.node.Decision == btpxml.DecisionConfirm)
	}
	r := p.superiorsRecord()
	return outcome(r != nil && r.Member && r.Report != btpxml.Resign && p.parent.expectedOutcome() == confirmed)
}

func outcome(confirms bool) work {
	if confirms {
		return confirmed
	}
	return cancelled
}

// differs tells whether the party has ended otherwise than the Decider's decision says.
func (p *party) differs() bool {
	ended := p.work
	if p.decision != "" && ended != absent {
		ended = outcome(p.decision == btpxml.DecisionConfirm)
	}
	return ended != pending && ended != absent && ended != p.expectedOutcome()
}

// findDiffering returns an enrolled party below this one that differs, or nil.
func (p *party) findDiffering() *party {
	for _, child := range p.children {
		if child.superiorsRecord() == nil {
			continue
		}
		if child.differs() {
			return child
		}
		if found := child.findDiffering(); found != nil {
			return found
		}
	}
	return nil
}

// applyOutcome does a Participant's confirm or cancel task, or fails part-way through it.
func (p *party) applyOutcome(now time.Time, i *protocol.Inferior, fails bool) {
	if fails {
		p.work = mixed
		i.Hazard(now, btpxml.HazardMixed, "the work half failed")
		return
	}
	p.work = outcome(i.Task() == protocol.TaskConfirm)
	i.Applied(now)
}
