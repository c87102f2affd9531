package protocol

import (
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// Refuse sends the FAULT for a trusted sender's request that could not be read, if the request has a
// reply-address. It changes nothing else.
func (n *Node) Refuse(now time.Time, request, fault btpxml.Message) {
	n.sendFault(now, request, fault, &Response{})
}
