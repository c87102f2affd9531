package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// leafSite drives a Participant as a service with a database does: each step is durable, or never was.
type leafSite struct {
	site
	leaf    *protocol.Inferior
	former  *leafSite
	working bool
}

func (w *world) newLeafSite(p *party, name string) *leafSite {
	s := &leafSite{site: site{world: w, party: p, name: name}}
	w.listeners[name] = s.receive
	return s
}

// participate starts a Participant, which enrols by ENROL or in the one-shot form.
func (w *world) participate(p *party, context btpxml.Message) {
	s := w.newLeafSite(p, p.name)
	s.leaf = protocol.NewInferior(w.now, p.id, address(p.name), context, nil)
	if p.oneShot = w.chance(30); p.oneShot {
		w.note(p.name, "one-shot")
		if w.chance(70) {
			s.vote()
		}
		group := s.leaf.OneShot(w.now)
		if !w.mishap(w.weather.loss) {
			w.handOver(p, context.SuperiorAddresses[0].Location, &group)
		}
	}
	s.install(s.leaf)
}

// handOver plays the application that passes a one-shot group to the Superior.
func (w *world) handOver(p *party, to string, group *btpxml.Message) {
	w.post("application", to, group, func(answers []btpxml.Message, taken bool) {
		fault, refused := btpxml.Group(answers...).Find(btpxml.Fault)
		switch {
		case fault.FaultType == btpxml.FaultRedirect:
			w.handOver(p, fault.NewAddresses[0].Location, group)
		case !taken, fault.FaultType == btpxml.FaultCommunicationFailure:
			w.after(time.Second, func() { w.handOver(p, to, group) })
		case !refused:
			p.joined = true
			w.fail(p.checkJoined())
		}
	})
}

// install starts the machine, and plans what its service will do unasked.
func (s *leafSite) install(i *protocol.Inferior) {
	s.leaf = i
	s.step(func() {})
	unasked := func(act func()) { s.after(s.within(2*s.weather.pace), func() { s.step(act) }) }
	if s.chance(15) {
		unasked(func() {
			if s.leaf.State == btpxml.StateActive && s.leaf.Move == nil {
				s.vote()
			}
		})
	}
	if s.mishap(s.weather.whims) {
		unasked(func() { s.decide(oneOf(s.world, btpxml.DecisionConfirm, btpxml.DecisionCancel)) })
	}
	if s.mishap(s.weather.moves) {
		unasked(s.move)
	}
}

func (s *leafSite) receive(m *btpxml.Message, respond response) {
	switch {
	case s.down:
		respond(nil, false)
	case s.leaf == nil:
		respond(protocol.NoRecord(*m).Replies, true)
	case s.mishap(s.weather.crashes / 2):
		s.crash(func() { s.step(s.tick) })
		respond(nil, false)
	default:
		s.step(func() {
			s.leaf.Receive(s.now, *m)
			if s.chance(60) {
				s.observe()
				s.doTask()
			}
			respond(s.leaf.Answer(s.now, *m), true)
		})
	}
}

func (s *leafSite) tick() { s.leaf.Tick(s.now) }

func (s *leafSite) step(event func()) {
	if s.down || s.leaf == nil {
		return
	}
	event()
	s.observe()
	for _, send := range s.leaf.Outbox(s.now) {
		s.send(send, s.delivered)
	}
	s.wakeAt(s.leaf.Wake(), func() { s.step(s.tick) })
	if s.leaf.Task() != protocol.NoTask && !s.working {
		s.working = true
		s.after(s.transit(), func() {
			s.working = false
			s.step(s.doTask)
		})
	}
	if s.forgettable() && s.chance(30) {
		s.note(s.name, "forgets")
		s.leaf = nil
	}
}

func (s *leafSite) delivered(r protocol.Receipt) {
	s.step(func() { s.leaf.Delivered(s.now, r, nil) })
}

// forgettable keeps both ends of a move for as long as the other may ask.
func (s *leafSite) forgettable() bool {
	return s.leaf.Finished() && s.leaf.Move == nil && (s.former == nil || s.former.leaf.Finished())
}

// observe records the facts, and checks the Participant against them.
func (s *leafSite) observe() {
	if s.leaf.Move != nil {
		return
	}
	p, i := s.party, s.leaf
	if expires := i.Offer.Expires; !expires.IsZero() && !s.now.Before(expires) && p.work == pending && i.State != btpxml.StatePrepared {
		p.alone = true
	}
	p.leaf = i
	p.joined = p.joined || (!p.oneShot && (i.State == btpxml.StateActive || i.State == btpxml.StatePreparing))
	s.fail(p.checkJoined())
	s.fail(p.checkLeaf())
}

func (s *leafSite) doTask() {
	switch s.leaf.Task() {
	case protocol.TaskPrepare:
		s.vote()
	case protocol.TaskConfirm, protocol.TaskCancel:
		s.party.apply(s.now, s.leaf, s.chance(s.weather.whims/3))
	default:
	}
}

func (s *leafSite) vote() {
	switch {
	case s.chance(6):
		s.decide(btpxml.DecisionCancel)
	case s.chance(8):
		s.party.work = absent
		s.leaf.Resign(s.now)
	default:
		offer := protocol.Offer{Qualifiers: oneOf(s.world, nil, price), DefaultIsCancel: s.chance(30)}
		if s.chance(s.weather.whims) {
			offer.Expires = s.now.Add(s.within(4*time.Second + s.weather.pace))
			offer.Intent = oneOf(s.world, btpxml.DecisionCancel, btpxml.DecisionCancel, btpxml.DecisionConfirm)
		}
		s.leaf.Vote(s.now, offer)
		s.party.promised = s.leaf.State != btpxml.StateCancelling
	}
}

func (s *leafSite) decide(decision btpxml.Decision) {
	before := s.leaf.State
	if s.leaf.Decide(s.now, decision, "its own choice"); s.leaf.State != before {
		s.party.alone = true
		s.note(s.name, string(decision)+"s alone")
	}
}
