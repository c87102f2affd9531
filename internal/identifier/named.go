package identifier

import "strings"

// contextPrefix, a secret and a workflow ID make the superior-identifier of a node whose workflow ID was
// chosen by its starter.
const contextPrefix = "urn:btp:context:"

// Named returns the superior-identifier that peers get for a node whose starter chose its workflow ID.
func Named(transactionID, workflowID string) string {
	return contextPrefix + Digest(transactionID) + ":" + workflowID
}

// WorkflowOf returns the ID of the node's workflow, for any superior-identifier.
func WorkflowOf(superiorID string) string {
	rest, named := strings.CutPrefix(superiorID, contextPrefix)
	if named && len(rest) > digestLength+1 && rest[digestLength] == ':' {
		return rest[digestLength+1:]
	}
	return superiorID
}

// IsNamed tells whether a superior-identifier is one that Named made. No store has marked it, and its
// workflow ID can be used again, so the lack of a record proves nothing.
func IsNamed(superiorID string) bool { return WorkflowOf(superiorID) != superiorID }
