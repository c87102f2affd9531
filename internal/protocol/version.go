package protocol

import "fmt"

// Version is the format of a stored Inferior.
const Version = 1

// A Node's Version names both its stored format and the rules that it follows: see Rule.
const (
	// FirstNodeVersion is that of the first release.
	FirstNodeVersion = 1
	// SecondNodeVersion is that of the second release.
	SecondNodeVersion = 2
	// NodeVersion is that of every new node. A worker of an earlier release refuses to run it.
	NodeVersion = 3
)

// SetVersion chooses the rules that the node follows.
func (n *Node) SetVersion(version int) {
	n.Version = version
	n.KeyIsExact = n.KeyIsExact && n.Follows(KeepsKeysApart)
	if n.Up != nil {
		n.Up.Revised = version > FirstNodeVersion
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
// outcome depends on. Copies that leave the workflow are labelled with it, so that programs of an
// earlier release can still read an ordinary transaction, and refuse any other.
func (n *Node) OldestReader() int {
	switch {
	case n.OnOutcome != nil, n.StrictAll && n.Decision == "":
		return NodeVersion
	case n.hasThirdVersionSteps():
		return NodeVersion
	case n.awaitsPendingCancel(), n.dependsOnCalls(), n.Loss != nil, n.hasUnresolvedRewind(),
		n.Move != nil && len(n.Move.Abandoned) > 0,
		len(n.Descriptions) > 0, len(n.Missing) > 0, n.ContextID != "":
		return SecondNodeVersion
	default:
		return FirstNodeVersion
	}
}
