package client

import (
	"slices"
	"sync"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxHeldBytes keeps the replies that wait for the decision within one write, even if they do not
// compress.
const maxHeldBytes = 512 << 10

// heldReplies is the one-shot replies that the coordinator may not have yet. They go ahead of every
// request until it has, so that no decision is made without them.
type heldReplies struct {
	mu      sync.Mutex
	replies []heldReply
	bytes   int
	// dropped counts the replies that the coordinator has taken. A mark is a position in that count.
	dropped int
	// sealed says that the decision has been asked for, so there may be no request left to go with.
	sealed bool
	// refused holds a FAULT for each ENROL that failed after Take had returned nil.
	refused []btpxml.Message
}

type heldReply struct {
	message btpxml.Message
	since   time.Time
	// reliedOn says that the application takes the work for part of the transaction.
	reliedOn bool
}

// tryHold holds messages that the application will rely on. If it does not, full tells whether
// a flush would help.
func (h *heldReplies) tryHold(since time.Time, messages []btpxml.Message) (held, full bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	full = h.bytes+protocol.Size(messages...) > maxHeldBytes
	if full || h.sealed {
		return false, full && h.bytes > 0
	}
	h.add(since, true, messages)
	return true, false
}

func (h *heldReplies) seal() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sealed = true
}

// holdAnyway holds messages whatever their size. The application relies on no work in them: it has been told
// of their failure, or they enrol nothing.
func (h *heldReplies) holdAnyway(since time.Time, messages ...btpxml.Message) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.add(since, false, messages)
}

func (h *heldReplies) add(since time.Time, reliedOn bool, messages []btpxml.Message) {
	for _, m := range messages {
		h.replies = append(h.replies, heldReply{message: m, since: since, reliedOn: reliedOn})
		h.bytes += protocol.Size(m)
	}
}

func (h *heldReplies) size() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.bytes
}

// end returns the mark after the last reply.
func (h *heldReplies) end() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.dropped + len(h.replies)
}

func (h *heldReplies) sentUpTo(mark int) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.dropped >= mark
}

// peek returns as many replies as one write holds, and the mark with which to drop them once taken.
func (h *heldReplies) peek() (messages []btpxml.Message, mark int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	bytes := 0
	for _, reply := range h.replies {
		bytes += protocol.Size(reply.message)
		if bytes > maxHeldBytes && messages != nil {
			break
		}
		messages = append(messages, aged(reply.message, time.Since(reply.since)))
	}
	return messages, h.dropped + len(messages)
}

// drop forgets the replies up to a mark, and notes which of them the answers refuse.
func (h *heldReplies) drop(mark int, answers []btpxml.Message) {
	faults := map[string]btpxml.Message{}
	for _, m := range answers {
		if m.Kind == btpxml.Fault {
			faults[m.InferiorID] = m
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for ; h.dropped < mark; h.dropped++ {
		reply := h.replies[0]
		h.replies = h.replies[1:]
		h.bytes -= protocol.Size(reply.message)
		for _, m := range reply.message.Members() {
			if fault, refused := faults[m.InferiorID]; refused && reply.reliedOn && m.Kind == btpxml.Enrol {
				h.refused = append(h.refused, fault)
			}
		}
	}
}

func (h *heldReplies) refusals() []btpxml.Message {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clip(h.refused)
}

// aged shortens an offer's timeout by the time that it was held, since the Superior counts from receipt.
func aged(m btpxml.Message, held time.Duration) btpxml.Message {
	if timeout, intent, ok := m.Qualifiers.InferiorTimeout(); ok && held >= time.Second/2 {
		m.Qualifiers = restate(m.Qualifiers, btpxml.InferiorTimeout(max(timeout-held, 0), intent))
	}
	m.Related = slices.Clone(m.Related)
	for at, member := range m.Related {
		m.Related[at] = aged(member, held)
	}
	return m
}
