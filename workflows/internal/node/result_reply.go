package node

import (
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// A parent that asks for a decision also gets the node's result. A reply by signal just ahead of that
// would cost it one more workflow task, and the result would then arrive as the parent completes, which
// fails that task. So the node holds the reply back while it is busy. If it finishes, the reply goes in its
// result. If it would wait, or continue as new, the reply is sent like any other.

// mayHoldReply tells whether a Request that came by signal is for takeHoldingReply.
func (r *run) mayHoldReply(request payload.Request) bool {
	return request.ReplyInResult && r.node.Follows(protocol.WakesCallers) && len(request.Messages) == 1 && request.Messages[0].ReplyAddress != nil
}

func (r *run) takeHoldingReply(request payload.Request) {
	m := request.Messages[0]
	request.Messages = []btpxml.Message{withoutReplyAddress(m)}
	if response := r.apply(r.now(), request); len(response.Replies) > 0 {
		r.give(protocol.RefusedRequest{Request: m, Fault: response.Replies[0]})
		return
	}
	r.heldRequests = append(r.heldRequests, m)
}

func withoutReplyAddress(m btpxml.Message) btpxml.Message {
	m.ReplyAddress = nil
	return m
}

// releaseHeldReplies has the node owe the replies that are ready or, before it continues as new, all of
// them. It tells whether there were any.
func (r *run) releaseHeldReplies() bool {
	held := r.heldRequests
	r.heldRequests = nil
	for _, m := range held {
		ready := len(r.node.Poll(r.now(), withoutReplyAddress(m)).Replies) > 0
		if ready || r.shouldContinueAsNew() {
			// The request stands, so this repeat changes nothing but to have its reply sent.
			r.give(protocol.Commanded(m))
		} else {
			r.heldRequests = append(r.heldRequests, m)
		}
	}
	return len(r.heldRequests) < len(held)
}

// heldReplies returns the replies for the result, by the additional-information of their reply-addresses.
// The parent asks for any that is too large.
func (r *run) heldReplies() map[string]btpxml.Message {
	replies := map[string]btpxml.Message{}
	bytesLeft := payload.MaxInlineBytes
	for _, m := range r.heldRequests {
		for _, reply := range r.node.Poll(r.now(), withoutReplyAddress(m)).Replies {
			bytesLeft -= protocol.Size(reply)
			if bytesLeft > 0 {
				replies[m.ReplyAddress.Info] = reply
				r.log.Journal.Add(r.now(), true, reply)
			}
		}
	}
	return replies
}
