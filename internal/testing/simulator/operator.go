package simulator

import (
	"time"

	"github.com/temporal-btp/btp/internal/protocol"
)

// meddle plans what an operator does to a node. A refusal is an answer like any other.
func (s *nodeSite) meddle() {
	if s.mishap(s.weather.moves) {
		s.operate("move asked", func() error { return s.node.MoveTo(s.now, address(s.nextName())) })
	}
	for s.mishap(s.weather.meddling) {
		switch s.random.IntN(6) {
		case 0:
			s.operate("retry", func() error { s.node.Retry(s.now); return nil })
		case 1:
			s.operate("abandon", func() error { s.node.Abandon(s.now, "the operator cancelled"); return nil })
		case 2:
			s.operate("resolve", func() error { return s.node.Resolve(s.now, "", "settled") })
		default:
			named := oneOf(s.world, append([]*party{s.party}, s.party.children...)...)
			s.operate("resolve one", func() error { return s.node.Resolve(s.now, named.id, "settled") })
		}
	}
}

func (s *nodeSite) operate(action string, do func() error) {
	s.after(s.within(2*s.weather.pace), func() {
		s.step(func() {
			if err := do(); err != nil {
				s.log("%s: %s refused: %v", s.name, action, err)
			} else {
				s.note(s.name, action)
			}
		})
	})
}

// export carries a frozen node to its new place, which has no record of it for a while.
func (s *nodeSite) export() {
	s.exported = true
	next := s.newNodeSite(s.party, s.nextName())
	doc, err := s.durable.Export(s.now)
	s.fail(err)
	s.after(s.within(3*time.Second), func() {
		n, err := protocol.Import(s.now, doc, "", next.home())
		if s.fail(err); err == nil {
			s.note(next.name, "node imported")
			next.install(n)
		}
	})
}

// move does the same for a Participant.
func (s *leafSite) move() {
	s.fail(s.leaf.MoveTo(s.now, address(s.nextName())))
	next := s.newLeafSite(s.party, s.nextName())
	next.former = s
	doc, err := s.leaf.Export(s.now)
	s.fail(err)
	s.after(s.within(3*time.Second), func() {
		i, err := protocol.ImportInferior(s.now, doc, address(next.name))
		if s.fail(err); err == nil {
			s.note(next.name, "Participant imported")
			next.install(i)
		}
	})
}
