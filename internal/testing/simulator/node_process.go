package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// nodeProcess drives a Node as a workflow does: it takes events in memory, makes them durable a little
// later, and replies only then. A crash takes it back to the last durable Revision.
type nodeProcess struct {
	process
	node, durable *protocol.Node
	deferred      string // the superior-identifier that a first message starts
	committing    bool
	exported      bool
	calls         []call
	// swappedUntil is how long messages reach another store in place of the node's.
	swappedUntil time.Time
}

// call is a request that has had its effect, and has not been answered yet.
type call struct {
	protocol.Response
	respond response
}

func (w *world) newNodeProcess(p *party, name string) *nodeProcess {
	s := &nodeProcess{process: process{world: w, party: p, name: name}}
	w.listeners[name] = s.receive
	return s
}

func (s *nodeProcess) home() protocol.Home { return protocol.Home{Addresses: address(s.name)} }

// install makes a node durable here, and plans what the operator will do to it.
func (s *nodeProcess) install(n *protocol.Node) {
	s.node = n
	s.save()
	s.step(s.tick)
	s.scheduleOperatorActions()
	s.scheduleStoreSwap()
}

func (s *nodeProcess) tick() { s.node.Step(s.now, protocol.Tick{}) }

func (s *nodeProcess) receive(m *btpxml.Message, respond response) {
	switch {
	case s.down:
		respond(nil, false)
	case s.now.Before(s.swappedUntil), s.node == nil && s.deferred == "":
		s.answerWithoutRecord(otherStore, m, respond)
	case s.node == nil && identifier.Startable(s.now, s.deferred):
		// The first message is the start input, so it and its effects outlast any crash.
		n := protocol.BeginDeferred(s.now, s.deferred, s.home())
		s.calls = append(s.calls, call{n.Step(s.now, protocol.Received(*m)), respond})
		s.install(n)
	case s.node == nil:
		s.answerWithoutRecord(firstStore, m, respond)
	default:
		s.step(func() { s.calls = append(s.calls, call{s.node.Step(s.now, protocol.Received(*m)), respond}) })
	}
}

// await asks for the replies to requests that the node has taken already.
func (s *nodeProcess) await(requests []btpxml.Message, respond response) {
	if s.down {
		respond(nil, false)
		return
	}
	s.step(func() { s.calls = append(s.calls, call{protocol.Response{Waiting: requests}, respond}) })
}

// step applies one event, and sends what may leave before it is durable.
func (s *nodeProcess) step(event func()) {
	if s.down {
		return
	}
	checkTimeLimit := s.watchTimeLimit(s.node)
	if s.audits {
		s.fail(auditRevision(s.node, event))
	} else {
		event()
	}
	s.fail(checkTimeLimit())
	s.sendOutbox()
	if !s.committing {
		s.committing = true
		s.after(s.durationUpTo(oneOf(s.world, 5*time.Millisecond, 100*time.Millisecond)), s.commit)
	}
}

func (s *nodeProcess) sendOutbox() {
	isDurable := s.node.Revision == s.durable.Revision
	for _, send := range s.node.Outbox(s.now, func(send protocol.Send) bool { return isDurable || send.Message.Kind == btpxml.Prepare }) {
		s.send(send, func(r protocol.Receipt) { s.step(func() { s.node.Step(s.now, protocol.Receipts{r}) }) })
	}
}

func (s *nodeProcess) commit() {
	s.committing = false
	if s.faultStrikes(s.faults.crashes) {
		s.crashAndRestore()
		return
	}
	// Saving no more often than Revision demands lets a crash show any change that escaped it.
	if s.node.Revision != s.durable.Revision || s.node.Finished() {
		s.save()
	}
	s.reply()
	s.sendOutbox()
	s.wakeAt(s.node.Wake(), func() { s.step(s.tick) })
	if s.durable.Move != nil && !s.exported {
		s.export()
	}
	s.giveUpOnMixedStandIns()
	s.maybeLoseRecord()
}

func (s *nodeProcess) save() {
	s.durable = s.node.Clone()
	if !s.exported {
		s.party.node = s.durable
		s.fail(s.party.checkNode())
		s.fail(s.checkAsked(s.party))
	}
}

func (s *nodeProcess) crashAndRestore() {
	for _, c := range s.calls {
		c.respond(nil, false)
	}
	s.calls = nil
	s.node = s.durable.Clone()
	if s.audits {
		s.fail(reload(&s.node))
	}
	s.crash(func() { s.step(s.tick) })
}

// reply ends the calls whose replies are ready.
func (s *nodeProcess) reply() {
	calls := s.calls
	s.calls = nil
	for _, c := range calls {
		waiting := c.Waiting
		c.Waiting = nil
		c.Add(s.node.Poll(s.now, waiting...))
		if len(c.Waiting) > 0 {
			s.calls = append(s.calls, c)
		} else {
			s.answer(c.Response, c.respond)
		}
	}
}

func (s *nodeProcess) answer(r protocol.Response, respond response) {
	for _, send := range r.Forward {
		s.post(s.name, send.To[0].Location, &send.Message, ignore)
	}
	respond(r.Replies, true)
}
