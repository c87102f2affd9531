package simulator

import (
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
)

// scheduleOperatorActions plans what an operator does to a node. A refusal is an answer like any other.
func (s *nodeProcess) scheduleOperatorActions() {
	if s.faultStrikes(s.faults.moves) {
		s.scheduleOperation("move asked", func() protocol.Input { return protocol.Departure{To: address(s.nextName())} })
	}
	for s.faultStrikes(s.faults.operatorActions) {
		switch s.random.IntN(6) {
		case 0:
			s.scheduleOperation("retry", func() protocol.Input { return protocol.Retry{} })
		case 1:
			s.scheduleOperation("abandon", func() protocol.Input { return protocol.Abandonment{Reason: "the operator cancelled"} })
		case 2:
			s.scheduleOperation("resolve", func() protocol.Input { return protocol.Resolution{Note: "settled"} })
		default:
			named := oneOf(s.world, append([]*party{s.party}, s.party.children...)...)
			s.scheduleOperation("resolve one", func() protocol.Input {
				return protocol.Resolution{InferiorID: named.id, Note: "settled"}
			})
		}
	}
}

func (s *nodeProcess) scheduleOperation(action string, input func() protocol.Input) {
	s.after(s.durationUpTo(2*s.faults.applicationTime), func() {
		s.step(func() {
			if err := s.node.Step(s.now, input()).Err(); err != nil {
				s.log("%s: %s refused: %v", s.name, action, err)
			} else {
				s.countAndLog(s.name, action)
			}
		})
	})
}

// export carries a frozen node to its new place, which has no record of it for a while.
func (s *nodeProcess) export() {
	s.exported = true
	next := s.newNodeProcess(s.party, s.nextName())
	doc, err := s.durable.Export(s.now)
	s.fail(err)
	s.after(s.durationUpTo(3*time.Second), func() {
		n, err := protocol.Import(s.now, doc, "", next.home())
		s.fail(err)
		if err == nil {
			s.countAndLog(next.name, "node imported")
			next.install(n)
		}
	})
}

// move does the same for a Participant.
func (s *participantProcess) move() {
	s.fail(s.participant.MoveTo(s.now, address(s.nextName())))
	next := s.newParticipantProcess(s.party, s.nextName())
	next.movedFrom = s
	doc, err := s.participant.Export(s.now)
	s.fail(err)
	s.after(s.durationUpTo(3*time.Second), func() {
		i, err := protocol.ImportInferior(s.now, doc, address(next.name))
		s.fail(err)
		if err == nil {
			s.countAndLog(next.name, "Participant imported")
			next.install(i)
		}
	})
}
