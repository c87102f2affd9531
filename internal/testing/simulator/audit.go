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
	was, err1 := essence(before)
	is, err2 := essence(n.Clone())
	if err := errors.Join(err1, err2); err != nil || bytes.Equal(was, is) {
		return err
	}
	return fmt.Errorf("revision: the node changed and its Revision did not:\n%s\n%s", was, is)
}

// essence clears what a node can lose at the cost of a repeated message, and returns the rest.
func essence(n *protocol.Node) ([]byte, error) {
	var none protocol.Delivery
	for _, r := range n.Inferiors {
		r.Delivery, r.Redirect = none, none
	}
	for _, e := range n.OwedReplies {
		e.Delivery = none
	}
	if n.Up != nil {
		n.Up.Delivery, n.Up.Redirect, n.Up.LastReported = none, none, ""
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
