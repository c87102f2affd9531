package protocol

import "time"

// Rewind says that a node has been taken back to an earlier state, by a reset of its workflow or by a restored
// backup. A driver gives it before any other input.
//
// What the node did after that state stays done, and it has forgotten: steps may hold work that it will never
// confirm or cancel, and it may decide otherwise than its Terminator was told. Only a person can find out, so
// the node needs attention until it has decided and been resolved. Meanwhile no passing of time cancels anything.
type Rewind struct {
	// RunID names the run that a reset began.
	RunID string `json:"runId,omitempty"`
	// BackedUp is the time of the backup that was restored.
	BackedUp time.Time `json:"backedUp,omitzero"`
}

type rewindRecord struct {
	Rewind
	Resolved bool `json:"resolved,omitempty"`
}

func (r rewindRecord) happened() bool { return r.RunID != "" || !r.BackedUp.IsZero() }

func (r rewindRecord) unresolved() bool { return r.happened() && !r.Resolved }

// rewinds holds the latest Rewind of each cause, so that a repeat of either changes nothing.
type rewinds struct {
	Reset   rewindRecord `json:"reset,omitzero"`
	Restore rewindRecord `json:"restore,omitzero"`
}

func (r Rewind) giveTo(n *Node, _ time.Time, _ *Response) error {
	switch {
	case r.RunID != "" && r.RunID != n.Reset.RunID:
		n.Reset = rewindRecord{Rewind: r}
	case r.RunID == "" && !r.BackedUp.Equal(n.Restore.BackedUp) && !n.wasSettledBy(r.BackedUp):
		n.Restore = rewindRecord{Rewind: r}
	default:
		return nil
	}
	n.Revision++
	if n.mayHaveConfirmedUnawares() {
		n.keepHolds()
	}
	return nil
}

// wasSettledBy tells whether the node had decided or moved by a time, and so can only do the same again.
func (n *Node) wasSettledBy(at time.Time) bool {
	return (n.Decision != "" && n.Decided.Before(at)) || n.Move != nil
}

// mayHaveConfirmedUnawares tells whether a rewind may have taken a decision to confirm with it.
func (n *Node) mayHaveConfirmedUnawares() bool {
	return n.hasUnresolvedRestore() || (n.hasUnresolvedReset() && n.Follows(RewindComesFirst))
}

// keepHolds stops the holds of steps from expiring. A hold may have been confirmed, and its expiry would run the
// cancel step on that booking. If it has really lapsed, the service says so when it is confirmed.
func (n *Node) keepHolds() {
	for _, r := range n.Inferiors {
		if r.Steps != nil && r.Steps.Inferior.prepared() {
			r.Steps.Inferior.Offer.Expires = time.Time{}
			r.Steps.Inferior.Offer.Intent = ""
			r.Expires, r.Hold, r.Intent = time.Time{}, 0, ""
		}
	}
}

func (n *Node) hasUnresolvedReset() bool { return n.Reset.unresolved() }

func (n *Node) hasUnresolvedRestore() bool { return n.Restore.unresolved() }

func (n *Node) hasUnresolvedRewind() bool { return n.hasUnresolvedReset() || n.hasUnresolvedRestore() }

func (n *Node) resolveRewind() {
	n.Reset.Resolved = n.Reset.happened()
	n.Restore.Resolved = n.Restore.happened()
}

// rewindCode returns the reason for attention that a reset or a restore adds, or "".
func (n *Node) rewindCode() string {
	switch {
	case n.Move != nil:
		return "" // it went with the node
	case n.hasUnresolvedReset():
		return NeedReset
	case n.hasUnresolvedRestore():
		return NeedRestored
	default:
		return ""
	}
}
