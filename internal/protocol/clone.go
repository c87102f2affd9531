package protocol

import (
	"maps"
	"slices"
)

// Clone returns a copy that no event on the original can change. Addresses and qualifiers are
// shared, since they are only ever replaced whole.
func (n *Node) Clone() *Node {
	c := *n
	c.index = nil
	c.Propagated = maps.Clone(n.Propagated)
	c.Notes = slices.Clone(n.Notes)
	c.Inferiors = copies(n.Inferiors)
	c.OwedReplies = copies(n.OwedReplies)
	c.Up = n.Up.Clone()
	c.Move = copyOf(n.Move)
	for _, r := range c.Inferiors {
		r.Steps = copyOf(r.Steps)
	}
	c.Unenrolled = slices.Clone(n.Unenrolled)
	c.CallRecords = n.CallRecords.clone()
	c.Loss = n.Loss.clone()
	return &c
}

// Clone returns a copy that no event on the original can change, or nil for nil.
func (i *Inferior) Clone() *Inferior {
	c := copyOf(i)
	if c != nil {
		c.Move = copyOf(i.Move)
	}
	return c
}

func copyOf[T any](original *T) *T {
	if original == nil {
		return nil
	}
	c := *original
	return &c
}

func copies[T any](originals []*T) []*T {
	c := slices.Clone(originals)
	for at, original := range c {
		c[at] = copyOf(original)
	}
	return c
}
