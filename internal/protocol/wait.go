package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Wait is a request that has had its effect, and whose reply may not be ready yet.
type Wait struct {
	// Waiting is the request. A Wait without one is over at once.
	Waiting *btpxml.Message `json:"waiting,omitempty"`
	// Until is when a PREPARE_INFERIORS stops waiting for the votes that are still out, if it ever does.
	Until time.Time `json:"until,omitzero"`
}

// Answer tells whether a Wait is over, and gives the reply if it is. It changes nothing.
func (n *Node) Answer(now time.Time, w Wait) (reply btpxml.Message, over bool) {
	if w.Waiting == nil {
		return btpxml.Message{}, true
	}
	if reply, ready := n.replyTo(now, *w.Waiting); ready || !reached(now, w.Until) {
		return reply, ready
	}
	return n.inferiorStatuses(now, w.Waiting.TransactionID, n.inferiorsAddressed(*w.Waiting)), true
}
