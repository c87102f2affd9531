package simulator

import (
	"strconv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

const maxDepth = 3

// Qualifiers are slow to make, so the runs share them.
var (
	timeLimits = []btpxml.Qualifiers{
		{btpxml.TransactionTimeLimit(4 * time.Second)},
		{btpxml.TransactionTimeLimit(2 * time.Minute)},
		{btpxml.TransactionTimeLimit(3 * time.Minute)},
		{btpxml.TransactionTimeLimit(3 * time.Minute), btpxml.MinimumInferiorTimeout(3 * time.Second)},
	}
	price = btpxml.Qualifiers{btpxml.NewQualifier("urn:example", "price", "10")}
)

// drawTree draws a tree. Nothing runs until its Superior's CONTEXT reaches it.
func (w *world) drawTree(parent *party, name string, depth int) *party {
	p := &party{name: name, parent: parent}
	w.parties = append(w.parties, p)
	if parent != nil && (depth == maxDepth || w.chance(70)) {
		p.id = name
		return p
	}
	p.kind = oneOf(w, btpxml.Atom, btpxml.Cohesion)
	for at := range oneOf(w, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3) {
		p.children = append(p.children, w.drawTree(p, name+"."+strconv.Itoa(at+1), depth+1))
	}
	return p
}

// begin starts the Decider, at once or deferred until its first message.
func (w *world) begin(root *party) {
	s := w.newNodeProcess(root, root.name)
	if w.chance(25) {
		w.countAndLog(root.name, "deferred begin")
		root.transactionID = firstStore.Grant(w.now, root.name).TransactionID(root.name, root.kind, w.now.Add(oneOf(w, 4*time.Second, 3*time.Minute)))
		s.deferred = identifier.Locate(root.transactionID)
		w.runApplication(root, protocol.BeginDeferred(w.now, s.deferred, s.home()).Context(w.now))
		return
	}
	root.named = w.chance(15)
	w.beginAt(s, btpxml.Message{Kind: btpxml.Begin, Type: root.kind, Qualifiers: w.maybeStrict(oneOf(w, timeLimits...))})
}

// beginAt makes a node, and hands its CONTEXT to the application once BEGUN comes.
func (w *world) beginAt(s *nodeProcess, request btpxml.Message) {
	p := s.party
	p.transactionID = firstStore.TransactionID(p.name, protocol.Begin(w.now, "", request, s.home()).Deadline)
	n := protocol.Begin(w.now, p.transactionID, request, s.home())
	if p.named {
		w.countAndLog(p.name, "named")
		n = protocol.BeginNamed(w.now, p.name, "secret", request, s.home())
		p.transactionID = n.TransactionID
	}
	if n.Up != nil {
		p.id = n.Up.ID
	}
	w.log("%s: BEGIN %s", p.name, p.kind)
	s.install(n)
	var await func()
	await = func() {
		s.await([]btpxml.Message{request.Members()[0]}, func(answers []btpxml.Message, taken bool) {
			if !taken && !p.recordLost {
				w.after(time.Second, await)
			}
			if len(answers) == 0 {
				return
			}
			if context, begun := answers[0].Find(btpxml.Context); begun {
				w.tally["begun"]++
				p.believesEnrolled = p.parent != nil
				w.fail(p.checkJoined())
				w.runApplication(p, context)
			}
		})
	}
	await()
}

// runApplication plays a node's application: it passes the CONTEXT on, and makes its requests.
func (w *world) runApplication(p *party, context btpxml.Message) {
	for _, child := range p.children {
		w.after(w.durationUpTo(w.faults.applicationTime/4), func() {
			if child.kind == "" {
				w.startParticipant(child, context)
				return
			}
			begin := btpxml.Message{Kind: btpxml.Begin, Type: child.kind}
			if w.chance(20) {
				begin.Qualifiers = oneOf(w, timeLimits...)
			}
			begin.Qualifiers = w.maybeStrict(begin.Qualifiers)
			w.beginAt(w.newNodeProcess(child, child.name), btpxml.Group(begin, context))
		})
	}
	w.scheduleRequests(p)
	w.scheduleFailedCall(p, context)
}
