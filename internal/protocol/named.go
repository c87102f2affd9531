package protocol

import (
	"cmp"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

// contextPrefix, a secret and a workflow ID make the superior-identifier of a node whose workflow ID was
// chosen by its starter.
const contextPrefix = "urn:btp:context:"

// BeginNamed makes the node for a workflow with an ID of its starter's choosing. That ID may be easy to
// guess, so it gives no right: peers and XML Terminators need identifiers that stem from the secret.
func BeginNamed(now time.Time, workflowID, secret string, begin btpxml.Message, home Home) *Node {
	n := Begin(now, boundTransactionID(secret, workflowID), begin, home)
	n.ContextID = contextPrefix + digest(n.TransactionID) + ":" + workflowID
	return n
}

// PeerID returns the superior-identifier that the node's CONTEXT holds.
func (n *Node) PeerID() string { return cmp.Or(n.ContextID, n.ID) }

// workflowOf returns the ID of the node's workflow, for any superior-identifier.
func workflowOf(superiorID string) string {
	rest, named := strings.CutPrefix(superiorID, contextPrefix)
	if named && len(rest) > digestLength+1 && rest[digestLength] == ':' {
		return rest[digestLength+1:]
	}
	return superiorID
}

// isNamed tells whether a superior-identifier is one that BeginNamed made. No store has marked it, and its
// workflow ID can be used again, so the lack of a record proves nothing.
func isNamed(superiorID string) bool { return workflowOf(superiorID) != superiorID }
