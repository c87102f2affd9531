package node

import (
	"slices"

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
	if response := r.applyKeepingReply(request); len(response.Replies) == 0 {
		r.heldRequests = append(r.heldRequests, &request.Messages[0])
	}
}

// heldWaiters are the requests whose replies are being held back.
func (r *run) heldWaiters(cutShort bool, deliver func(request, reply btpxml.Message)) (waiters []waiter) {
	for _, m := range r.heldRequests {
		wait := protocol.Wait{Waiting: new(withoutReplyAddress(*m))}
		waiters = append(waiters, waiter{Wait: wait, cutShort: cutShort, deliver: func(reply btpxml.Message) {
			r.heldRequests = slices.DeleteFunc(r.heldRequests, func(held *btpxml.Message) bool { return held == m })
			deliver(*m, reply)
		}})
	}
	return waiters
}

// releaseHeldReplies has the node owe the replies that are ready or, before it continues as new, all of
// them. It tells whether there were any.
func (r *run) releaseHeldReplies() bool {
	return r.answer(r.heldWaiters(r.shouldContinueAsNew(), func(request, _ btpxml.Message) { r.sendReply(request, 0) }))
}

// heldReplies returns the replies for the result, by the additional-information of their reply-addresses.
// The parent asks for any that is too large.
func (r *run) heldReplies() map[string]btpxml.Message {
	replies := map[string]btpxml.Message{}
	bytesLeft := payload.MaxInlineBytes
	r.answer(r.heldWaiters(false, func(request, reply btpxml.Message) {
		if bytesLeft -= protocol.Size(reply); bytesLeft > 0 {
			replies[request.ReplyAddress.Info] = reply
			r.log.Journal.Add(r.now(), true, reply)
		}
	}))
	return replies
}
