package simulator

import (
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

var leafNames = []string{"a", "b"}

// state is one moment in an exploration. Time stands still, and every step is durable.
type state struct {
	root      party
	leaves    [2]party
	children  [2]*party
	forgotten [2]bool
	owed      letters
	failure   error
}

// letter is a message on its way to or from one of the two Inferiors.
type letter struct {
	leaf    int
	message btpxml.Message
	link    string // for its receipt, or empty if it is an answer
	step    string
}

// position is what tells two states apart.
type position struct {
	request   btpxml.Kind
	decision  btpxml.Decision
	standings [2]protocol.RelationshipState
	progress  [2]protocol.Progress
	facts     [2]facts
	forgotten [2]bool
}

func (e *explorer) begin(kind btpxml.TransactionType, listed []string) *state {
	id := protocol.TransactionID("root")
	confirm := btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: id}
	for _, name := range listed {
		confirm.Inferiors = append(confirm.Inferiors, btpxml.Item{ID: name})
	}
	e.requests = []btpxml.Message{
		confirm, {Kind: btpxml.CancelTransaction, TransactionID: id}, {Kind: btpxml.PrepareInferiors, TransactionID: id},
	}
	n := protocol.Begin(epoch, id, btpxml.Message{Kind: btpxml.Begin, Type: kind}, protocol.Home{Addresses: address("root")})
	s := &state{root: party{name: "root", kind: kind, node: n}}
	for at, name := range leafNames {
		i := protocol.NewInferior(epoch, name, address(name), n.Context(epoch), nil)
		n.Receive(epoch, i.OneShot(epoch))
		s.leaves[at] = party{name: name, id: name, leaf: i}
	}
	return s.clone()
}

func (s *state) clone() *state {
	c := *s
	c.root.node, c.root.children = s.root.node.Clone(), c.children[:]
	for at := range c.leaves {
		c.leaves[at].leaf, c.leaves[at].parent, c.children[at] = s.leaves[at].leaf.Clone(), &c.root, &c.leaves[at]
	}
	return &c
}

// position leaves out what only changes the wording of a status, or is never looked at again.
func (s *state) position() position {
	n := s.root.node
	p := position{request: n.Request, decision: n.Decision, forgotten: s.forgotten}
	for at, leaf := range s.children {
		standing, progress := n.Inferiors[at].RelationshipState, leaf.leaf.Progress
		standing.Asked, standing.WasPrepared, standing.Withdrew, progress.Reason = false, false, false, ""
		if progress.State == btpxml.StateHazard {
			progress = protocol.Progress{State: progress.State, Contradicted: progress.Contradicted}
		}
		p.standings[at], p.facts[at] = standing, leaf.facts
		p.facts[at].alone = leaf.alone && leaf.work == pending
		if !s.forgotten[at] {
			p.progress[at] = progress
		}
	}
	return p
}

func (s *state) finished() bool {
	return s.root.node.Finished() && s.leaves[0].leaf.Finished() && s.leaves[1].leaf.Finished()
}

func (s *state) fail(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

// post returns messages as a set of letters.
func (e *explorer) post(leaf int, link string, messages ...btpxml.Message) (set letters) {
	for _, m := range messages {
		at := 0
		for at < len(e.letters) && !e.letters[at].is(leaf, &m) {
			at++
		}
		if at == len(e.letters) {
			e.letters = append(e.letters, letter{leaf: leaf, message: m, step: m.String() + " (" + leafNames[leaf] + ") arrives"})
		}
		if link != "" {
			e.letters[at].link = link
		}
		set |= 1 << at
	}
	return set
}

func (l *letter) is(leaf int, m *btpxml.Message) bool {
	return l.leaf == leaf && l.message.Kind == m.Kind && l.message.State == m.State &&
		l.message.ConfirmReceived == m.ConfirmReceived && l.message.ResponseRequested == m.ResponseRequested
}

// settle checks the state that a step has led to, and finds what is owed in it.
func (e *explorer) settle(s *state) {
	n := s.root.node
	s.fail(s.root.checkNode())
	e.checkReplies(s)
	s.owed = 0
	n.Retry(epoch)
	for _, send := range n.Outbox(epoch, func(protocol.Send) bool { return true }) {
		s.owed |= e.post(slices.Index(leafNames, send.Message.InferiorID), send.Link, send.Message)
	}
	for at, p := range s.children {
		s.fail(p.checkLeaf())
		p.leaf.Delivery.Due = epoch
		for _, send := range p.leaf.Outbox(epoch) {
			s.owed |= e.post(at, send.Link, send.Message)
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
