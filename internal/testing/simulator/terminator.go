package simulator

import (
	"strconv"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// replyTimeout is how long a Terminator waits at its reply-address before it asks again.
const replyTimeout = 30 * time.Second

// request is one thing that a node's application asks, again and again until it is answered.
type request struct {
	of       *party
	message  btpxml.Message
	from, to string
	answered bool
}

// scheduleRequests plans the requests of a node's application. They overlap, and may be at odds.
func (w *world) scheduleRequests(p *party) {
	for w.chance(30) {
		w.atRandomTime(func() {
			w.startRequest(p, oneOf(w, btpxml.PrepareInferiors, btpxml.PrepareInferiors, btpxml.CancelInferiors))
		})
	}
	if w.chance(15) {
		w.atRandomTime(func() { w.sendRequest(p, oneOf(w, extensions...)) })
	}
	if w.chance(8) {
		w.atRandomTime(func() { w.startRequest(p, btpxml.CancelTransaction) })
	}
	for range oneOf(w, 1, 1, 1, 2) {
		if p.parent == nil {
			w.after(w.faults.applicationTime/5+w.durationUpTo(w.faults.applicationTime), func() { w.startRequest(p, btpxml.ConfirmTransaction) })
		}
	}
}

func (w *world) startRequest(p *party, kind btpxml.Kind) {
	m := btpxml.Message{Kind: kind, ReportHazard: w.chance(60)}
	if kind == btpxml.CancelInferiors || (kind != btpxml.CancelTransaction && w.chance(50)) {
		for _, child := range p.children {
			if child.id != "" && w.chance(60) {
				m.Inferiors = append(m.Inferiors, btpxml.Item{ID: child.id, Qualifiers: oneOf(w, nil, price)})
				child.cancelRequested = child.cancelRequested || kind == btpxml.CancelInferiors
			}
		}
	}
	if kind == btpxml.ConfirmTransaction && m.ReportHazard && w.chance(30) {
		w.tally["waits for the chosen"]++
		m.Qualifiers = waitForChosen
	}
	w.sendRequest(p, m)
}

func (w *world) sendRequest(p *party, m btpxml.Message) {
	m.TransactionID = p.transactionID
	r := &request{of: p, from: "terminator" + strconv.Itoa(len(w.requests)+1), to: p.name, message: m}
	if w.chance(25) {
		r.message.ReplyAddress = &address(r.from)[0]
		w.listeners[r.from] = func(m *btpxml.Message, respond response) {
			w.receiveReply(r, m)
			respond(nil, true)
		}
	}
	w.requests = append(w.requests, r)
	w.sendUntilAnswered(r)
}

func (w *world) sendUntilAnswered(r *request) {
	w.post(r.from, r.to, &r.message, func(answers []btpxml.Message, taken bool) {
		wait := time.Second
		if len(answers) > 0 {
			w.receiveReply(r, &answers[0])
		} else if taken {
			wait = replyTimeout
		}
		w.after(wait, func() {
			// A repeat after the answer has to be told the truth as well.
			if !r.answered || w.faultStrikes(w.faults.repeats) {
				w.sendUntilAnswered(r)
			}
		})
	})
}

func (w *world) receiveReply(r *request, reply *btpxml.Message) {
	switch reply.FaultType {
	case btpxml.FaultRedirect:
		r.to = reply.NewAddresses[0].Location
	case btpxml.FaultCommunicationFailure: // The node is not to be had for now.
	default:
		r.answered = true
		w.tally[reply.Kind.Name()]++
		w.fail(r.of.checkReply(&r.message, reply))
	}
}
