package protocol

import "time"

// A reset of its workflow, or a restored backup, takes a node back to an earlier state. What it did after that
// stays done, and it has forgotten: steps may hold work that it will never confirm or cancel, and it may decide
// otherwise than its Terminator was told. Only a person can find out, so the node needs attention until it has
// decided and been resolved. Its outcome stays what it is.

// Reset records that an operator reset the node's workflow.
type Reset struct {
	// RunID names the run that the reset began.
	RunID    string `json:"runId,omitempty"`
	Resolved bool   `json:"resolved,omitempty"`
}

// Restore records that the node comes from a backup in which it was undecided.
type Restore struct {
	BackedUp time.Time `json:"backedUp,omitzero"`
	Resolved bool      `json:"resolved,omitempty"`
}

// RecordReset notes the run that a reset began.
func (n *Node) RecordReset(runID string) {
	n.Reset = Reset{RunID: runID}
	n.Revision++
}

// RecordRestore notes that the node was open in a backup that is now being served. A node that had decided or
// moved by then can only do the same again, and a repeat changes nothing.
func (n *Node) RecordRestore(backedUp time.Time) {
	decidedBefore := n.Decision != "" && n.Decided.Before(backedUp)
	if decidedBefore || n.Move != nil || n.Restore.BackedUp.Equal(backedUp) {
		return
	}
	n.Restore = Restore{BackedUp: backedUp}
	n.Revision++
	// A hold may have been confirmed since, and its expiry would run the cancel step on that booking. If it has
	// really lapsed, the service says so when it is confirmed.
	for _, r := range n.Inferiors {
		if r.Steps != nil && r.Steps.Inferior.prepared() {
			r.Steps.Inferior.Offer.Expires = time.Time{}
			r.Steps.Inferior.Offer.Intent = ""
			r.Expires, r.Hold, r.Intent = time.Time{}, 0, ""
		}
	}
}

func (n *Node) hasUnresolvedReset() bool { return n.Reset.RunID != "" && !n.Reset.Resolved }

func (n *Node) hasUnresolvedRestore() bool {
	return !n.Restore.BackedUp.IsZero() && !n.Restore.Resolved
}

func (n *Node) hasUnresolvedRewind() bool { return n.hasUnresolvedReset() || n.hasUnresolvedRestore() }

func (n *Node) resolveRewind() {
	n.Reset.Resolved = n.Reset.RunID != ""
	n.Restore.Resolved = !n.Restore.BackedUp.IsZero()
}

// explainRewind returns the part of Attention that a reset or a restore adds, or "".
func (n *Node) explainRewind() string {
	switch {
	case n.Move != nil:
		return "" // it went with the node
	case n.hasUnresolvedReset():
		return "its workflow was reset, so it may have forgotten work or a decision"
	case n.hasUnresolvedRestore():
		return "it was restored from a backup, so it may have forgotten work or a decision"
	default:
		return ""
	}
}
