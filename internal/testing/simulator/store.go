package simulator

import (
	"fmt"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Every node is begun at one store. The place that a node moves to has another, as has a process that was
// started on the wrong data folder.
var (
	firstStore = identifier.NewStoreKey("first")
	otherStore = identifier.NewStoreKey("other")
)

// scheduleStoreSwap may have messages reach another store for a while.
func (s *nodeProcess) scheduleStoreSwap() {
	if !s.party.named && s.faultStrikes(s.faults.storeFaults) {
		s.after(s.durationUpTo(2*s.faults.applicationTime), func() {
			s.countAndLog(s.name, "store swapped")
			s.swappedUntil = s.now.Add(s.durationUpTo(time.Minute))
		})
	}
}

// answerWithoutRecord answers as the gateway does when the store with this key has no workflow for a message.
func (s *nodeProcess) answerWithoutRecord(key identifier.StoreKey, m *btpxml.Message, respond response) {
	id := protocol.Target(*m)
	switch protocol.ExplainAbsence(s.now, key, id, protocol.MinRetention, *m) {
	case protocol.OtherStore:
		s.answer(protocol.Inaccessible(protocol.OtherStoreReason, *m), respond)
	case protocol.Lost:
		s.standIn(id)
		s.listeners[s.name](m, respond)
	default:
		s.answer(protocol.NoRecord(*m), respond)
	}
}

// maybeLoseRecord may delete an unfinished node for good, at a moment when an operator could find out its
// outcome: it has decided, or it is the Decider and so never will. A deferred or named transaction is left alone,
// since its loss cannot be told.
func (s *nodeProcess) maybeLoseRecord() {
	decided := s.durable.Decision != ""
	outcomeIsKnown := decided || (s.durable.Up == nil && s.durable.Delegate == "")
	if !outcomeIsKnown || s.durable.Finished() || s.faults.moves > 0 || s.deferred != "" || s.party.named {
		return
	}
	percent := s.faults.storeFaults
	if !decided {
		percent /= 10
	}
	if !s.faultStrikes(percent) {
		return
	}
	for _, c := range s.calls {
		c.respond(nil, false)
	}
	s.calls = nil
	s.countAndLog(s.name, "record lost")
	s.down = true
	s.crashCount++
	s.party.recordLost = true
	s.listeners[s.name] = func(m *btpxml.Message, respond response) { s.answerWithoutRecord(firstStore, m, respond) }
}

// standIn puts a lost node at the process's address, and has an operator settle it some time later.
func (s *nodeProcess) standIn(id string) {
	lost := protocol.LostNode(s.now, id, protocol.Lost)
	s.listeners[s.name] = func(m *btpxml.Message, respond response) {
		var r protocol.Response
		s.fail(auditRevision(lost, func() { r = lost.Step(s.now, protocol.Received(*m)) }))
		r.Add(lost.Poll(s.now, r.Waiting...))
		s.answer(r, respond)
	}
	s.after(s.durationUpTo(2*time.Minute), func() {
		if lost.Attention() == "" {
			s.fail(fmt.Errorf("reporting: %s is lost, and needs no attention", s.name))
		}
		s.countAndLog(s.name, "outcome stated")
		p := s.party
		for _, child := range p.children {
			if child.id != "" && !child.chosen() {
				settlement := protocol.Settlement{InferiorID: child.id, Outcome: btpxml.DecisionCancel, Note: "it was not chosen"}
				s.fail(lost.Step(s.now, settlement).Err())
			}
		}
		if p.decision == "" {
			p.decision = btpxml.DecisionCancel
		}
		s.fail(lost.Step(s.now, protocol.Settlement{Outcome: p.decision, Note: "from the application's books"}).Err())
	})
}

// giveUpOnMixedStandIns is what an operator does about a lost inner node that is mixed. It cannot report that as an
// Inferior would, so it refuses its Superior's outcome, and the Superior comes to need attention.
func (s *nodeProcess) giveUpOnMixedStandIns() {
	for _, child := range s.party.children {
		if !child.recordLost {
			continue
		}
		r := s.node.Find(child.id)
		if r == nil || !r.Delivery.Stuck() || !strings.Contains(r.Delivery.Error, "record was lost") {
			continue
		}
		if s.node.Attention() == "" {
			s.fail(fmt.Errorf("reporting: %s is refused by %s, and needs no attention", s.name, child.name))
		}
		s.countAndLog(s.name, "stand-in given up")
		s.step(func() {
			s.fail(s.node.Step(s.now, protocol.Resolution{InferiorID: child.id, Note: "it is mixed"}).Err())
		})
	}
}

// checkEndAfterLoss is checkEnd for a run in which a record was lost, and with it what that node knew of
// trouble. Work still ends as its Superior decided, unless the Participant went its own way.
func (w *world) checkEndAfterLoss() error {
	for _, p := range w.parties {
		switch {
		case p.participant == nil:
		case !p.participant.Finished() || p.work == pending:
			return fmt.Errorf("progress: %s has not finished", p.name)
		case p.decidedAlone || p.work == absent || p.work == mixed || p.superiorsRecord() == nil:
		case p.voted && p.work != outcome(p.chosen() && p.parent.decision == btpxml.DecisionConfirm):
			return fmt.Errorf("agreement: the work of %s is %s, against its Superior's decision", p.name, p.work)
		}
	}
	return nil
}
