package protocol

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// A node's numbered links.
const (
	inferiorLink = "inferior"
	redirectLink = "redirect"
	replyLink    = "reply"
)

func link(sort string, number int) string { return sort + "/" + strconv.Itoa(number) }

// outbox collects the messages that are due.
type outbox struct {
	now       time.Time
	seed      string
	slowsDown bool
	take      func(Send) bool
	sends     []Send
}

func (o *outbox) addIfDue(d *Delivery, build func() Send) {
	if !d.isDue(o.now) {
		return
	}
	if send := build(); o.take(send) {
		d.markSent(o.now, o.seed, o.slowsDown)
		o.sends = append(o.sends, send)
	}
}

// addOwedFault tells a peer why its last response was of no use, ahead of the repeat.
func (o *outbox) addOwedFault(d *Delivery, to []btpxml.Address, superiorID, inferiorID string) {
	if d.OwedFault == "" || !d.isDue(o.now) {
		return
	}
	fault := Fault(btpxml.Message{SuperiorID: superiorID, InferiorID: inferiorID}, d.OwedFault, "%s", d.Error)
	if send := (Send{Link: faultLink, To: to, Message: fault, Attempt: 1, Failing: true}); o.take(send) {
		d.OwedFault = ""
		o.sends = append(o.sends, send)
	}
}

// Outbox offers each message that is due to take, and returns those taken, with their repeats
// scheduled. The rest stay due.
func (n *Node) Outbox(now time.Time, take func(Send) bool) []Send {
	out := outbox{now: now, seed: n.ID, slowsDown: n.Follows(SlowsRepeats), take: take}
	if n.Move != nil {
		n.Move.fillOutbox(&out, n.ID)
		return out.sends
	}
	if n.Up != nil {
		n.Up.fillOutbox(&out)
	}
	for at, r := range n.Inferiors {
		if r.Steps != nil {
			continue
		}
		out.addIfDue(&r.Redirect, func() Send {
			return r.Redirect.nextSend(link(redirectLink, at), r.Addresses, redirect("", r.ID, n.Former, n.Addresses))
		})
		out.addOwedFault(&r.Delivery, r.Addresses, n.PeerID(), r.ID)
		out.addIfDue(&r.Delivery, func() Send {
			return r.Delivery.nextSend(link(inferiorLink, at), r.Addresses, n.messageFor(r, r.Delivery.Kind))
		})
	}
	n.addCancelsForRefusedWork(&out)
	for _, e := range n.OwedReplies {
		out.addIfDue(&e.Delivery, func() Send {
			return e.Delivery.nextSend(link(replyLink, e.Number), []btpxml.Address{*e.Request.ReplyAddress}, n.buildOwedReply(now, e))
		})
	}
	return out.sends
}

// takeReceipts takes the receipts for messages from Outbox, in any order and any number of times.
func (n *Node) takeReceipts(now time.Time, receipts []Receipt) {
	for _, receipt := range receipts {
		sort, digits, _ := strings.Cut(receipt.Link, "/")
		number, err := strconv.Atoi(digits)
		switch {
		case n.Move != nil:
			if n.Move.recordProbe(n.ID, receipt) {
				n.Revision++
			}
		case sort == superiorLink && n.Up != nil:
			n.changeUp(func() { n.Up.Delivered(now, receipt, nil) })
			n.followSuperior(now)
		case sort == unenrolledLink:
			n.cancelForRefusedWorkDelivered(number)
		case sort == replyLink:
			n.owedReplyDelivered(number, receipt)
		case err == nil && number >= 0 && number < len(n.Inferiors):
			n.deliveredBelow(now, n.Inferiors[number], sort, receipt)
		}
	}
	n.advance(now)
}

func (n *Node) deliveredBelow(now time.Time, r *Relationship, sort string, receipt Receipt) {
	if sort == redirectLink && r.Redirect.recordReceipt(receipt) {
		r.Redirect = Delivery{}
	}
	if sort == inferiorLink && r.Delivery.recordReceipt(receipt) && r.OwedLastMessage {
		n.changeRelationship(now, r, func() { r.OwedLastMessage = false })
	}
	for _, m := range receipt.Answers {
		fault, unsupported := Unsupported(m, nil)
		switch {
		case !concerns(m, r.ID):
		case m.Kind == btpxml.Redirect, m.Kind == btpxml.Fault:
			n.followRedirect(now, r, m)
		case m.SuperiorID != n.PeerID() && m.SuperiorID != "":
			n.rejectAnswer(r, m.Kind.Name()+" names another Superior", btpxml.FaultInvalidSuperior)
		case unsupported:
			n.rejectAnswer(r, m.Kind.Name()+": "+fault.FaultText, fault.FaultType)
		default:
			n.recordReport(now, r, m)
			if m.Kind == btpxml.Resign && m.ResponseRequested && r.Report == btpxml.Resign && receipt.Kind != btpxml.Resigned {
				n.changeRelationship(now, r, func() { r.OwedLastMessage = true })
			}
		}
	}
}

// rejectAnswer counts an Inferior's answer that cannot be used as a failure.
func (n *Node) rejectAnswer(r *Relationship, problem string, owedFault btpxml.FaultType) {
	if !n.Follows(RejectsUnusableAnswers) {
		r.Delivery.fail(problem)
		return
	}
	r.Delivery.rejectAnswer(problem, owedFault)
}

// dropExpiredNotices gives up on messages that need no answer. CANCEL is one, to an Inferior that cancels
// by default.
func (n *Node) dropExpiredNotices(now time.Time) {
	if n.Up != nil {
		n.changeUp(func() { n.Up.Tick(now) })
	}
	for _, r := range n.Inferiors {
		if r.Redirect.exhausted(now) {
			r.Redirect = Delivery{}
		}
		switch {
		case !r.Delivery.exhausted(now):
		case r.OwedLastMessage:
			n.changeRelationship(now, r, func() { r.OwedLastMessage = false })
		case r.Order == btpxml.Cancel && r.DefaultIsCancel && r.Intent != btpxml.DecisionConfirm:
			n.recordEnding(now, r, btpxml.Cancelled, "")
		}
	}
	n.OwedReplies = slices.DeleteFunc(n.OwedReplies, func(e *OwedReply) bool { return e.Delivery.exhausted(now) })
}

// deliveries yields every Delivery that can be in use, for a message or for a step's call.
func (n *Node) deliveries() iter.Seq[*Delivery] { return n.eachDelivery(true) }

func (n *Node) eachDelivery(withCalls bool) iter.Seq[*Delivery] {
	return func(yield func(*Delivery) bool) {
		if n.Move != nil {
			_ = yield(&n.Move.Delivery) && yield(&n.Move.AbandonedDelivery)
			return
		}
		if n.Up != nil && (!yield(&n.Up.Delivery) || !yield(&n.Up.Redirect)) {
			return
		}
		for _, r := range n.Inferiors {
			if (r.Steps == nil || withCalls) && (!yield(&r.Delivery) || !yield(&r.Redirect)) {
				return
			}
		}
		for at := range n.Unenrolled {
			if !yield(&n.Unenrolled[at].Delivery) {
				return
			}
		}
		for _, e := range n.OwedReplies {
			if !yield(&e.Delivery) {
				return
			}
		}
	}
}

// NextSend returns when Outbox next has a message, or zero for never.
func (n *Node) NextSend() (next time.Time) {
	for d := range n.eachDelivery(false) {
		if d.Kind != "" {
			next = earliest(next, d.Due)
		}
	}
	return next
}

// NextDeliveryEvent returns when a message or an HTTP call is next due or overdue, or zero for never. It
// counts the times that make one due: the expiry of steps' offers, and the end of a reply's wait.
func (n *Node) NextDeliveryEvent() time.Time {
	next := earliest(n.NextSend(), n.nextOverdue())
	for _, at := range []time.Time{n.NextCall(HTTPCall), n.NextCall(RecordedCall), n.nextStepsChange(), n.nextEndOfWait()} {
		next = earliest(next, at)
	}
	return next
}

// Expiry returns when the time limit cancels the transaction, or zero if it no longer can.
func (n *Node) Expiry() time.Time {
	if n.hasTimeLimit() {
		return n.Deadline
	}
	return time.Time{}
}

// Wake returns when to call Tick and Outbox next, or zero for never.
func (n *Node) Wake() time.Time {
	return earliest(n.NextDeliveryEvent(), n.Expiry())
}

// Compact drops most error texts before the node is stored whole. Peers write them, and no budget
// counts them.
func (n *Node) Compact() {
	kept := 0
	for d := range n.deliveries() {
		if d.Error != "" {
			if kept++; kept > maxKeptErrors {
				d.Error = "delivery failed"
			}
		}
	}
}
