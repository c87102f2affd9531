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

func alone(decision btpxml.Decision) func(*state, int, *party) {
	return func(_ *state, _ int, p *party) {
		p.alone = true
		p.leaf.Decide(epoch, decision, "")
	}
}

// tameChoices is how many of the choices are open to an Inferior that keeps its word and its record.
const tameChoices = 4

var choices = []choice{
	{"votes", voteOpen, func(_ *state, _ int, p *party) { p.promised = true; p.leaf.Vote(epoch, protocol.Offer{}) }},
	{"resigns", voteOpen, func(_ *state, _ int, p *party) { p.work = absent; p.leaf.Resign(epoch) }},
	{"refuses", voteOpen, alone(btpxml.DecisionCancel)},
	{"does its work", hasOutcome, func(_ *state, _ int, p *party) { p.apply(epoch, p.leaf, false) }},
	{"cancels alone", prepared, alone(btpxml.DecisionCancel)},
	{"confirms alone", prepared, alone(btpxml.DecisionConfirm)},
	{"botches its work", hasOutcome, func(_ *state, _ int, p *party) { p.apply(epoch, p.leaf, true) }},
	{"forgets", (*protocol.Inferior).Finished, func(s *state, at int, _ *party) { s.forgotten[at] = true }},
}

// step is one thing that can happen. It returns the answers that it sets loose.
type step struct {
	name  string
	needs letters
	do    func(next *state) letters
}

// acts returns what the Terminator and the Participants can do in a state.
func (e *explorer) acts(s *state) (steps []step) {
	for _, request := range e.requests {
		steps = append(steps, step{name: request.Kind.Name(), do: func(next *state) letters {
			next.root.node.Receive(epoch, request)
			return 0
		}})
	}
	for at, p := range s.children {
		for number, c := range choices {
			tame := number < tameChoices
			if (tame || slices.Contains(e.Wayward, p.name)) && !s.forgotten[at] && c.open(p.leaf) {
				steps = append(steps, step{name: p.name + " " + c.step, do: func(next *state) letters {
					c.do(next, at, next.children[at])
					return 0
				}})
			}
		}
	}
	return steps
}

// arrivals returns the ways in which letters can arrive.
func (e *explorer) arrivals(set letters) (steps []step) {
	for at := range e.letters {
		bit := letters(1) << at
		if set&bit == 0 {
			continue
		}
		l := e.letters[at]
		steps = append(steps, step{l.step, bit, func(next *state) letters { return e.post(l.leaf, "", next.arrive(&l)...) }})
		if l.link != "" {
			steps = append(steps, step{l.step + ", and its response comes back", bit, func(next *state) letters {
				next.acknowledge(&l, next.arrive(&l))
				return 0
			}})
		}
	}
	return steps
}

// arrive hands a letter to its receiver, and returns the answers.
func (s *state) arrive(l *letter) []btpxml.Message {
	switch p := s.children[l.leaf]; {
	case protocol.Sender(l.message) == protocol.FromInferior:
		m := l.message
		m.SuperiorID = s.root.node.ID // which an Inferior that has forgotten cannot give
		return s.root.node.Receive(epoch, m).Replies
	case s.forgotten[l.leaf]:
		return protocol.NoRecord(l.message).Replies
	default:
		p.leaf.Receive(epoch, l.message)
		return p.leaf.Answer(epoch, l.message)
	}
}

// acknowledge gives a letter's sender its receipt.
func (s *state) acknowledge(l *letter, answers []btpxml.Message) {
	receipt := protocol.Receipt{Link: l.link, Kind: l.message.Kind, Answers: answers}
	switch {
	case protocol.Sender(l.message) == protocol.FromSuperior:
		s.root.node.Delivered(epoch, receipt)
	case !s.forgotten[l.leaf]:
		s.children[l.leaf].leaf.Delivered(epoch, receipt, nil)
	}
}
