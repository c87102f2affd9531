package simulator

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// choice is something that a Participant may do.
type choice struct {
	step string
	open func(i *protocol.Inferior) bool
	do   func(s *state, at int, p *party)
}

func voteOpen(i *protocol.Inferior) bool { return i.Unprepared() }
func prepared(i *protocol.Inferior) bool { return i.State == btpxml.StatePrepared }
func hasOutcome(i *protocol.Inferior) bool {
	return i.Task() == protocol.TaskConfirm || i.Task() == protocol.TaskCancel
}

func decideAlone(decision btpxml.Decision) func(*state, int, *party) {
	return func(_ *state, _ int, p *party) {
		p.decidedAlone = true
		p.participant.Decide(epoch, decision, "")
	}
}

// wellBehavedChoices is how many of the choices are open to an Inferior that keeps its word and its record.
const wellBehavedChoices = 4

var choices = []choice{
	{"votes", voteOpen, func(_ *state, _ int, p *party) {
		p.voted = true
		p.participant.Vote(epoch, protocol.Offer{})
	}},
	{"resigns", voteOpen, func(_ *state, _ int, p *party) {
		p.work = absent
		p.participant.Resign(epoch)
	}},
	{"refuses", voteOpen, decideAlone(btpxml.DecisionCancel)},
	{"does its work", hasOutcome, func(_ *state, _ int, p *party) { p.applyOutcome(epoch, p.participant, false) }},
	{"cancels alone", prepared, decideAlone(btpxml.DecisionCancel)},
	{"confirms alone", prepared, decideAlone(btpxml.DecisionConfirm)},
	{"fails part-way", hasOutcome, func(_ *state, _ int, p *party) { p.applyOutcome(epoch, p.participant, true) }},
	{"forgets", (*protocol.Inferior).Finished, func(s *state, at int, _ *party) { s.forgotten[at] = true }},
}

// step is one thing that can happen. It returns the answers that it sends.
type step struct {
	name  string
	needs messageSet
	do    func(next *state) messageSet
}

// localSteps returns what the Terminator and the Participants can do in a state.
func (e *explorer) localSteps(s *state) (steps []step) {
	for _, request := range e.requests {
		steps = append(steps, step{name: request.Kind.Name(), do: func(next *state) messageSet {
			next.root.node.Step(epoch, protocol.Received(request))
			return 0
		}})
	}
	for at, p := range s.children {
		for number, c := range choices {
			wellBehaved := number < wellBehavedChoices
			if (wellBehaved || slices.Contains(e.Misbehaving, p.name)) && !s.forgotten[at] && c.open(p.participant) {
				steps = append(steps, step{name: p.name + " " + c.step, do: func(next *state) messageSet {
					c.do(next, at, next.children[at])
					return 0
				}})
			}
		}
	}
	return steps
}

// arrivalSteps returns the ways in which messages can arrive.
func (e *explorer) arrivalSteps(set messageSet) (steps []step) {
	for at := range e.messages {
		bit := messageSet(1) << at
		if set&bit == 0 {
			continue
		}
		l := e.messages[at]
		steps = append(steps, step{l.step, bit, func(next *state) messageSet { return e.toMessageSet(l.participant, "", next.arrive(&l)...) }})
		if l.link != "" {
			steps = append(steps, step{l.step + ", and its response comes back", bit, func(next *state) messageSet {
				next.acknowledge(&l, next.arrive(&l))
				return 0
			}})
		}
	}
	return steps
}

// arrive hands a message to its receiver, and returns the answers.
func (s *state) arrive(l *sentMessage) []btpxml.Message {
	switch p := s.children[l.participant]; {
	case protocol.Sender(l.message) == protocol.FromInferior:
		m := l.message
		m.SuperiorID = s.root.node.ID // which an Inferior that has forgotten cannot give
		return s.root.node.Step(epoch, protocol.Received(m)).Replies
	case s.forgotten[l.participant]:
		return protocol.NoRecord(l.message).Replies
	default:
		p.participant.Receive(epoch, l.message)
		return p.participant.Answer(epoch, l.message)
	}
}

// acknowledge gives a message's sender its receipt.
func (s *state) acknowledge(l *sentMessage, answers []btpxml.Message) {
	receipt := protocol.Receipt{Link: l.link, Kind: l.message.Kind, Answers: answers}
	switch {
	case protocol.Sender(l.message) == protocol.FromSuperior:
		s.root.node.Step(epoch, protocol.Receipts{receipt})
	case !s.forgotten[l.participant]:
		s.children[l.participant].participant.Delivered(epoch, receipt, nil)
	}
}
