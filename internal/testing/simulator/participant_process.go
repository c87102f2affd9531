package simulator

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// participantProcess drives a Participant as a service with a database does: each step is durable, or never was.
type participantProcess struct {
	process
	participant *protocol.Inferior
	movedFrom   *participantProcess
	working     bool
}

func (w *world) newParticipantProcess(p *party, name string) *participantProcess {
	s := &participantProcess{process: process{world: w, party: p, name: name}}
	w.listeners[name] = s.receive
	return s
}

// startParticipant starts a Participant, which enrols by ENROL or in the one-shot form.
func (w *world) startParticipant(p *party, context btpxml.Message) {
	s := w.newParticipantProcess(p, p.name)
	s.participant = protocol.NewInferior(w.now, p.id, address(p.name), context, nil)
	p.oneShot = w.chance(30)
	if p.oneShot {
		w.countAndLog(p.name, "one-shot")
		if w.chance(70) {
			s.vote()
		}
		group := s.participant.OneShot(w.now)
		if w.faultStrikes(w.faults.loss) {
			p.replyLost = true
			w.countAndLog(p.name, "reply lost")
		} else {
			w.forwardOneShot(p, context.SuperiorAddresses[0].Location, &group)
		}
	}
	s.install(s.participant)
}

// forwardOneShot plays the application that passes a one-shot group to the Superior.
func (w *world) forwardOneShot(p *party, to string, group *btpxml.Message) {
	w.post("application", to, group, func(answers []btpxml.Message, taken bool) {
		fault, refused := btpxml.Group(answers...).Find(btpxml.Fault)
		switch {
		case fault.FaultType == btpxml.FaultRedirect:
			w.forwardOneShot(p, fault.NewAddresses[0].Location, group)
		case !taken, fault.FaultType == btpxml.FaultCommunicationFailure:
			w.after(time.Second, func() { w.forwardOneShot(p, to, group) })
		case !refused:
			p.believesEnrolled = true
			w.fail(p.checkJoined())
		}
	})
}

// install starts the state machine, and plans what its service will do unasked.
func (s *participantProcess) install(i *protocol.Inferior) {
	s.participant = i
	s.step(func() {})
	unasked := func(act func()) { s.after(s.durationUpTo(2*s.faults.applicationTime), func() { s.step(act) }) }
	if s.chance(15) {
		unasked(func() {
			if s.participant.State == btpxml.StateActive && s.participant.Move == nil {
				s.vote()
			}
		})
	}
	if s.faultStrikes(s.faults.autonomy) {
		unasked(func() { s.decide(oneOf(s.world, btpxml.DecisionConfirm, btpxml.DecisionCancel)) })
	}
	if s.faultStrikes(s.faults.moves) {
		unasked(s.move)
	}
}

func (s *participantProcess) receive(m *btpxml.Message, respond response) {
	switch {
	case s.down:
		respond(nil, false)
	case s.participant == nil:
		respond(protocol.NoRecord(*m).Replies, true)
	case s.faultStrikes(s.faults.crashes / 2):
		s.crash(func() { s.step(s.tick) })
		respond(nil, false)
	default:
		s.step(func() {
			s.participant.Receive(s.now, *m)
			if s.chance(60) {
				s.observe()
				s.doTask()
			}
			respond(s.participant.Answer(s.now, *m), true)
		})
	}
}

func (s *participantProcess) tick() { s.participant.Tick(s.now) }

func (s *participantProcess) step(event func()) {
	if s.down || s.participant == nil {
		return
	}
	event()
	s.observe()
	for _, send := range s.participant.Outbox(s.now) {
		s.send(send, s.delivered)
	}
	s.wakeAt(s.participant.Wake(), func() { s.step(s.tick) })
	if s.participant.Task() != protocol.NoTask && !s.working {
		s.working = true
		s.after(s.networkDelay(), func() {
			s.working = false
			s.step(s.doTask)
		})
	}
	if s.forgettable() && s.chance(30) {
		s.countAndLog(s.name, "forgets")
		s.participant = nil
	}
}

func (s *participantProcess) delivered(r protocol.Receipt) {
	s.step(func() { s.participant.Delivered(s.now, r, nil) })
}

// forgettable keeps both ends of a move for as long as the other may ask.
func (s *participantProcess) forgettable() bool {
	return s.participant.Finished() && s.participant.Move == nil && (s.movedFrom == nil || s.movedFrom.participant.Finished())
}

// observe records the facts, and checks the Participant against them.
func (s *participantProcess) observe() {
	if s.participant.Move != nil {
		return
	}
	p := s.party
	i := s.participant
	if expires := i.Offer.Expires; !expires.IsZero() && !s.now.Before(expires) && p.work == pending && i.State != btpxml.StatePrepared {
		p.decidedAlone = true
	}
	p.participant = i
	p.believesEnrolled = p.believesEnrolled || (!p.oneShot && (i.State == btpxml.StateActive || i.State == btpxml.StatePreparing))
	s.fail(p.checkJoined())
	s.fail(p.checkParticipant())
}

func (s *participantProcess) doTask() {
	switch s.participant.Task() {
	case protocol.TaskPrepare:
		s.vote()
	case protocol.TaskConfirm, protocol.TaskCancel:
		s.party.applyOutcome(s.now, s.participant, s.chance(s.faults.autonomy/3))
	default:
	}
}

func (s *participantProcess) vote() {
	switch {
	case s.chance(6):
		s.decide(btpxml.DecisionCancel)
	case s.chance(8):
		s.party.work = absent
		s.participant.Resign(s.now)
	default:
		offer := protocol.Offer{Qualifiers: oneOf(s.world, nil, price), DefaultIsCancel: s.chance(30)}
		if s.chance(s.faults.autonomy) {
			offer.Expires = s.now.Add(s.durationUpTo(4*time.Second + s.faults.applicationTime))
			offer.Intent = oneOf(s.world, btpxml.DecisionCancel, btpxml.DecisionCancel, btpxml.DecisionConfirm)
		}
		s.participant.Vote(s.now, offer)
		s.party.voted = s.participant.State != btpxml.StateCancelling
	}
}

func (s *participantProcess) decide(decision btpxml.Decision) {
	before := s.participant.State
	s.participant.Decide(s.now, decision, "its own choice")
	if s.participant.State != before {
		s.party.decidedAlone = true
		s.countAndLog(s.name, string(decision)+"s alone")
	}
}
