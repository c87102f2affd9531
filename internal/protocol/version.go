package protocol

import "fmt"

// Version is the format of a stored Inferior.
const Version = 1

// A Node's Version names both its stored format and the rules that it follows. Open workflows replay
// through those rules, so a node keeps its Version for the whole of a workflow run.
const (
	// FirstNodeVersion is that of the first release.
	FirstNodeVersion = 1
	// NodeVersion is that of every new node. A worker of the first release refuses to run it.
	NodeVersion = 2
)

// FirstRelease tells whether the node must behave exactly as it did in the first release. Every rule
// that has been added or changed since is guarded by it.
func (n *Node) FirstRelease() bool { return n.Version == FirstNodeVersion }

// SetVersion chooses the rules that the node follows.
func (n *Node) SetVersion(version int) {
	n.Version = version
	if n.Up != nil {
		n.Up.Revised = !n.FirstRelease()
	}
}

// Check refuses a stored node that a later release wrote.
func (n *Node) Check() error {
	if n.Version < FirstNodeVersion || n.Version > NodeVersion {
		return fmt.Errorf("the node's state has format %d, and this release reads formats up to %d", n.Version, NodeVersion)
	}
	return nil
}

// OldestReader returns the oldest Version that can read the node without losing anything that an
// outcome depends on. Copies that leave the workflow are labelled with it, so that programs of the
// first release can still read an ordinary transaction, and refuse any other.
func (n *Node) OldestReader() int {
	if n.awaitsPendingCancel() || n.dependsOnCalls() || n.Loss != nil || n.hasUnresolvedRewind() {
		return NodeVersion
	}
	if n.Move != nil && len(n.Move.Abandoned) > 0 {
		return NodeVersion
	}
	if len(n.Descriptions) > 0 || len(n.Missing) > 0 || n.ContextID != "" {
		return NodeVersion
	}
	return FirstNodeVersion
}
