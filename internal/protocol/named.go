package protocol

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// BeginNamed makes the node for a workflow with an ID of its starter's choosing. That ID may be easy to
// guess, so it gives no right: peers and XML Terminators need identifiers that stem from the secret.
func BeginNamed(now time.Time, workflowID, secret string, begin btpxml.Message, home Home) *Node {
	n := Begin(now, identifier.BoundTransactionID(secret, workflowID), begin, home)
	n.ContextID = identifier.Named(n.TransactionID, workflowID)
	return n
}

// PeerID returns the superior-identifier that the node's CONTEXT holds.
func (n *Node) PeerID() string { return cmp.Or(n.ContextID, n.ID) }
