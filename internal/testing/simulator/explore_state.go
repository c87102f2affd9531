package simulator

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

var participantNames = []string{"a", "b"}

// state is one moment in an exploration. Time stands still, and every step is durable.
type state struct {
	root         party
	participants [2]party
	children     [2]*party
	forgotten    [2]bool
	owed         messageSet
	failure      error
}

// sentMessage is a message on its way to or from one of the two Inferiors.
type sentMessage struct {
	participant int
	message     btpxml.Message
	link        string // for its receipt, or empty if it is an answer
	step        string
}

// stateKey is what tells two states apart.
type stateKey struct {
	request       btpxml.Kind
	decision      btpxml.Decision
	relationships [2]protocol.RelationshipState
	progress      [2]protocol.Progress
	facts         [2]facts
	forgotten     [2]bool
}

func (e *explorer) begin(kind btpxml.TransactionType, listed []string) *state {
	id := identifier.TransactionID("root")
	confirm := btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: id}
	for _, name := range listed {
		confirm.Inferiors = append(confirm.Inferiors, btpxml.Item{ID: name})
	}
	e.requests = []btpxml.Message{
		confirm, {Kind: btpxml.CancelTransaction, TransactionID: id}, {Kind: btpxml.PrepareInferiors, TransactionID: id},
	}
	n := protocol.Begin(epoch, id, btpxml.Message{Kind: btpxml.Begin, Type: kind}, protocol.Home{Addresses: address("root")})
	s := &state{root: party{name: "root", kind: kind, node: n}}
	for at, name := range participantNames {
		i := protocol.NewInferior(epoch, name, address(name), n.Context(epoch), nil)
		n.Step(epoch, protocol.Received(i.OneShot(epoch)))
		s.participants[at] = party{name: name, id: name, participant: i}
	}
	return s.clone()
}

func (s *state) clone() *state {
	c := *s
	c.root.node = s.root.node.Clone()
	c.root.children = c.children[:]
	for at := range c.participants {
		child := &c.participants[at]
		child.participant = child.participant.Clone()
		child.parent = &c.root
		c.children[at] = child
	}
	return &c
}

// key leaves out what only changes the wording of a status, or is never looked at again.
func (s *state) key() stateKey {
	n := s.root.node
	p := stateKey{request: n.Request, decision: n.Decision, forgotten: s.forgotten}
	for at, child := range s.children {
		relationship := n.Inferiors[at].RelationshipState
		relationship.Asked = false
		relationship.WasPrepared = false
		relationship.Withdrew = false
		progress := child.participant.Progress
		progress.Reason = ""
		if progress.State == btpxml.StateHazard {
			progress = protocol.Progress{State: progress.State, Contradicted: progress.Contradicted}
		}
		p.relationships[at] = relationship
		p.facts[at] = child.facts
		p.facts[at].decidedAlone = child.decidedAlone && child.work == pending
		if !s.forgotten[at] {
			p.progress[at] = progress
		}
	}
	return p
}

func (s *state) finished() bool {
	return s.root.node.Finished() && s.participants[0].participant.Finished() && s.participants[1].participant.Finished()
}

func (s *state) fail(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

// toMessageSet returns the set of some messages, and gives a bit to each that is new.
func (e *explorer) toMessageSet(participant int, link string, messages ...btpxml.Message) (set messageSet) {
	for _, m := range messages {
		at := 0
		for at < len(e.messages) && !e.messages[at].matches(participant, &m) {
			at++
		}
		if at == len(e.messages) {
			e.messages = append(e.messages, sentMessage{participant: participant, message: m, step: m.String() + " (" + participantNames[participant] + ") arrives"})
		}
		if link != "" {
			e.messages[at].link = link
		}
		set |= 1 << at
	}
	return set
}

func (l *sentMessage) matches(participant int, m *btpxml.Message) bool {
	return l.participant == participant && l.message.Kind == m.Kind && l.message.State == m.State &&
		l.message.ConfirmReceived == m.ConfirmReceived && l.message.ResponseRequested == m.ResponseRequested
}

// checkAndCollectSends checks the state that a step has led to, and finds what is owed in it.
func (e *explorer) checkAndCollectSends(s *state) {
	n := s.root.node
	s.fail(s.root.checkNode())
	e.checkReplies(s)
	s.owed = 0
	n.Step(epoch, protocol.Retry{})
	for _, send := range n.Outbox(epoch, func(protocol.Send) bool { return true }) {
		s.owed |= e.toMessageSet(slices.Index(participantNames, send.Message.InferiorID), send.Link, send.Message)
	}
	for at, p := range s.children {
		s.fail(p.checkParticipant())
		p.participant.Delivery.Due = epoch
		for _, send := range p.participant.Outbox(epoch) {
			s.owed |= e.toMessageSet(at, send.Link, send.Message)
		}
	}
	if s.finished() {
		s.fail(s.root.checkEnd())
	}
}

// checkReplies checks what the request that stands would be answered now.
func (e *explorer) checkReplies(s *state) {
	at := slices.IndexFunc(e.requests, func(m btpxml.Message) bool { return m.Kind == s.root.node.Request })
	if at < 0 {
		return
	}
	request := e.requests[at]
	for _, request.ReportHazard = range []bool{false, true} {
		for _, reply := range s.root.node.Poll(epoch, request).Replies {
			s.fail(s.root.checkReply(&request, &reply))
		}
	}
}
