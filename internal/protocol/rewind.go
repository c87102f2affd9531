package protocol

// Reset records that an operator took the node's workflow back to an earlier point. What the node did after
// that point stays done, and it has forgotten: steps may hold work that it will never confirm or cancel, and
// it may decide otherwise than its Terminator was told. Only a person can find out.
type Reset struct {
	// RunID names the run that the reset began.
	RunID    string `json:"runId,omitempty"`
	Resolved bool   `json:"resolved,omitempty"`
}

// RecordReset makes the node need attention until it is resolved. The outcome stays what it is.
func (n *Node) RecordReset(runID string) {
	n.Reset = Reset{RunID: runID}
	n.Revision++
}

func (n *Node) hasUnresolvedReset() bool { return n.Reset.RunID != "" && !n.Reset.Resolved }
