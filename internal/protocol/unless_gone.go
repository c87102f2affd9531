package protocol

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
)

const unlessGoneName = "unless-gone"

// UnlessGone returns the qualifier that has a CONFIRM_TRANSACTION refused if an Inferior in its list has lapsed
// or left. By BTP's own rule such a request cancels the cohesion, and a person would rather choose again.
func UnlessGone() btpxml.Qualifier {
	return btpxml.NewQualifier(btpxml.ExtensionNamespace, unlessGoneName, "")
}

// refuseIfGone returns the FAULT for a first CONFIRM_TRANSACTION that has UnlessGone, if one is due.
func (n *Node) refuseIfGone(now time.Time, m btpxml.Message) (btpxml.Message, bool) {
	if _, asked := m.Qualifiers.Find(btpxml.ExtensionNamespace, unlessGoneName); !asked || !n.takesEnrolments() {
		return btpxml.Message{}, false
	}
	gone := slices.DeleteFunc(slices.Clone(m.Inferiors), func(item btpxml.Item) bool {
		return n.allowedFor(now, n.Find(item.ID)).Select
	})
	if len(gone) == 0 {
		return btpxml.Message{}, false
	}
	return Fault(m, btpxml.FaultWrongState,
		"%s can no longer be confirmed, so nothing was decided: choose again", n.ListLabels(gone)), true
}

// CancelsWith tells whether the node has to cancel if one of its Inferiors does.
func (n *Node) CancelsWith(inferiorID string) bool {
	r := n.Find(inferiorID)
	return n.Decision == "" && r != nil && r.remaining() && (n.Type == btpxml.Atom || r.Member)
}
