package payload

import (
	"strings"

	"github.com/google/uuid"
)

const hiddenSeparator = "~"

// HiddenID returns the ID for a transaction whose workflow ID a later transaction has taken.
func HiddenID(workflowID, runID string) string { return withSuffix(workflowID, hiddenSeparator+runID) }

// ParseHiddenID reads what HiddenID wrote. The workflow ID may be one that IsShortened.
func ParseHiddenID(id string) (workflowID, runID string, ok bool) {
	at := strings.LastIndex(id, hiddenSeparator)
	if at <= 0 || uuid.Validate(id[at+1:]) != nil {
		return "", "", false
	}
	return id[:at], id[at+1:], true
}

// Renamed returns a Start that continues a node under another ID, which has no btp.Unresolved yet.
func (s Start) Renamed(id string) Start {
	s.Node = s.Node.Clone()
	s.Node.ID = id
	s.HasUnresolvedCopy = false
	return s
}
