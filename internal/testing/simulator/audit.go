package simulator

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/internal/protocol"
)

// auditRevision applies an event, and fails if the node's JSON changed in a way that matters while
// its Revision did not. A driver would announce such a change without making it durable.
func auditRevision(n *protocol.Node, event func()) error {
	before := n.Clone()
	event()
	if n.Revision != before.Revision {
		return nil
	}
	before.OwedReplies = slices.DeleteFunc(before.OwedReplies, func(old *protocol.OwedReply) bool {
		return !slices.ContainsFunc(n.OwedReplies, func(e *protocol.OwedReply) bool { return e.Number == old.Number })
	})
	oldJSON, oldErr := durableJSON(before)
	newJSON, newErr := durableJSON(n.Clone())
	if err := errors.Join(oldErr, newErr); err != nil || bytes.Equal(oldJSON, newJSON) {
		return err
	}
	return fmt.Errorf("revision: the node changed and its Revision did not:\n%s\n%s", oldJSON, newJSON)
}

// durableJSON clears what a node can lose at the cost of a repeated message, and returns the rest.
func durableJSON(n *protocol.Node) ([]byte, error) {
	var none protocol.Delivery
	for _, r := range n.Inferiors {
		r.Delivery = none
		r.Redirect = none
	}
	for at := range n.Unenrolled {
		n.Unenrolled[at].Delivery = none
	}
	for _, e := range n.OwedReplies {
		e.Delivery = none
	}
	if n.Up != nil {
		n.Up.Delivery = none
		n.Up.Redirect = none
		n.Up.LastReported = ""
	}
	if n.Move != nil {
		n.Move.Delivery = none
	}
	return json.Marshal(n)
}

// reload replaces a node with what its JSON holds.
func reload(n **protocol.Node) error {
	text, err := json.Marshal(*n)
	if err != nil {
		return err
	}
	*n = &protocol.Node{}
	return json.Unmarshal(text, *n)
}
