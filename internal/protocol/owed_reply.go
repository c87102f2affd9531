package protocol

import (
	"reflect"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// OwedReply is a reply that the node owes to a Terminator's reply-address.
type OwedReply struct {
	Number int `json:"number"`
	// Request is without its list. Listed has one bit for each Inferior instead.
	Request btpxml.Message  `json:"request"`
	Listed  []byte          `json:"listed,omitempty"`
	Fault   *btpxml.Message `json:"fault,omitempty"`
	// Until is when a reply to PREPARE_INFERIORS stops waiting for votes, and Expired says that it has.
	Until    time.Time `json:"until,omitzero"`
	Expired  bool      `json:"expired,omitempty"`
	Delivery Delivery  `json:"delivery,omitzero"`
}

func (n *Node) oweReply(now time.Time, m btpxml.Message, fault *btpxml.Message) {
	e := &OwedReply{Request: requestEssentials(m), Fault: fault}
	if fault == nil && e.Request.Inferiors != nil {
		e.Listed = make([]byte, len(n.Inferiors)/8+1)
		for _, item := range m.Inferiors {
			at, _ := n.position(item.ID)
			e.Listed[at/8] |= 1 << (at % 8)
		}
	}
	e.Request.Inferiors = nil
	if slices.ContainsFunc(n.OwedReplies, e.duplicates) {
		return
	}
	for len(n.OwedReplies) > 0 && n.mustDropReplyFor(e) {
		// The reply that tells the outcome is the last to go.
		at := max(slices.IndexFunc(n.OwedReplies, func(e *OwedReply) bool { return e.Fault != nil || e.Request.Kind != n.Request }), 0)
		n.OwedReplies = slices.Delete(n.OwedReplies, at, at+1)
	}
	n.LastReplyNumber++
	e.Number = n.LastReplyNumber
	n.OwedReplies = append(n.OwedReplies, e)
	n.Revision++
	n.scheduleOwedReplies(now)
}

// mustDropReplyFor tells whether an older reply has to be dropped for a new one.
func (n *Node) mustDropReplyFor(e *OwedReply) bool {
	total := e.addressBytes()
	for _, earlier := range n.OwedReplies {
		total += earlier.addressBytes()
	}
	return len(n.OwedReplies) >= maxOwedReplies || total > maxReplyAddressBytes
}

func (e *OwedReply) addressBytes() int {
	to := e.Request.ReplyAddress
	return len(to.Binding) + len(to.Location) + len(to.Info)
}

// duplicates tells whether an earlier OwedReply, not yet sent or failing, will say the same.
func (e *OwedReply) duplicates(earlier *OwedReply) bool {
	unsent := earlier.Delivery.Attempts == 0 || earlier.Delivery.Failures > 0
	return unsent && slices.Equal(e.Listed, earlier.Listed) &&
		reflect.DeepEqual(e.Request, earlier.Request) && reflect.DeepEqual(e.Fault, earlier.Fault)
}

func (n *Node) requestOf(e *OwedReply) btpxml.Message {
	m := e.Request
	for at := range min(len(e.Listed)*8, len(n.Inferiors)) {
		if e.Listed[at/8]&(1<<(at%8)) != 0 {
			m.Inferiors = append(m.Inferiors, btpxml.Item{ID: n.Inferiors[at].ID})
		}
	}
	return m
}

// scheduleOwedReplies makes due the replies that have become ready. Their content is settled on sending.
func (n *Node) scheduleOwedReplies(now time.Time) {
	for _, e := range n.OwedReplies {
		e.Expired = e.Expired || reached(now, e.Until)
		if e.Fault != nil || e.Expired || n.replyIsReady(n.requestOf(e)) {
			e.Delivery.owe(now, e.Request.Kind, false)
		} else {
			e.Delivery.owe(now, "", false)
		}
	}
}

func (n *Node) buildOwedReply(now time.Time, e *OwedReply) btpxml.Message {
	if e.Fault != nil {
		return *e.Fault
	}
	wait := Wait{Waiting: new(n.requestOf(e))}
	if e.Expired {
		wait.Until = now
	}
	reply, _ := n.Answer(now, wait)
	return reply
}

// limitWait has the reply to a PREPARE_INFERIORS, which the node has just taken, go to its reply-address by a
// given time, with the votes that have come.
func (n *Node) limitWait(m btpxml.Message, until time.Time) {
	for _, e := range slices.Backward(n.OwedReplies) {
		if e.Fault == nil && e.Request.Kind == btpxml.PrepareInferiors && reflect.DeepEqual(e.Request.ReplyAddress, m.ReplyAddress) {
			e.Until = earliest(e.Until, until)
			n.Revision++
			return
		}
	}
}

// nextEndOfWait returns when a reply next stops waiting for votes, or zero for never.
func (n *Node) nextEndOfWait() (next time.Time) {
	for _, e := range n.OwedReplies {
		if e.Delivery.Kind == "" {
			next = earliest(next, e.Until)
		}
	}
	return next
}

// owedReplyDelivered forgets a reply once it has been taken, whatever came back.
func (n *Node) owedReplyDelivered(number int, r Receipt) {
	at := slices.IndexFunc(n.OwedReplies, func(e *OwedReply) bool { return e.Number == number })
	switch {
	case at < 0:
	case r.Error != "":
		n.OwedReplies[at].Delivery.fail(r.Error)
	default:
		n.OwedReplies = slices.Delete(n.OwedReplies, at, at+1)
	}
}
