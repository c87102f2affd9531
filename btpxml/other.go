package btpxml

import (
	"encoding/base64"
	"encoding/xml"
	"errors"
	"slices"

	"github.com/beevik/etree"
)

// A node state's other-information holds foreign XML, and these two elements of ExtensionNamespace.
const (
	otherName    = "other-information"
	snapshotName = "snapshot"
	detailName   = "detail"
)

// wrapForeign puts each foreign child of a node state inside other-information. A child with one of
// BTP's own names is more likely a mistake than foreign, and is left to be refused.
func wrapForeign(root *node) {
	for i, n := range root.children {
		if n.space != NodeStateNamespace && n.space != CoreNamespace && nodeStateLayout.index(n.name) < 0 {
			root.children[i] = &node{
				space: NodeStateNamespace, name: otherName, children: []*node{n},
				line: n.line, endLine: n.endLine, tail: n.tail,
			}
			n.tail = ""
		}
	}
}

// readOther keeps each child as a piece. Where that would lose something, it keeps n whole.
func readOther(r *reader, n *node, s *NodeState) error {
	text, _ := n.looseText()
	if text != "" || slices.ContainsFunc(n.attrs, isValue) || slices.ContainsFunc(n.children, isOther) {
		if i := slices.IndexFunc(n.children, isOurs); i >= 0 {
			return n.fault(FaultGeneral, "<%s> needs an <%s> with no text or attributes", n.children[i].name, otherName)
		}
		return keepOther(r, n, s)
	}
	for _, child := range n.children {
		var err error
		switch {
		case child.is(ExtensionNamespace, snapshotName):
			s.Snapshot = true
		case child.is(ExtensionNamespace, detailName):
			err = readDetail(child, s)
		default:
			err = keepOther(r, child, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isValue(a xml.Attr) bool {
	_, declares := declaredPrefix(a)
	return !declares
}

func isOther(n *node) bool { return n.is(NodeStateNamespace, otherName) }

func isOurs(n *node) bool {
	return n.is(ExtensionNamespace, snapshotName) || n.is(ExtensionNamespace, detailName)
}

func keepOther(r *reader, n *node, s *NodeState) error {
	piece, err := selfContained(n)
	if err != nil {
		return err
	}
	s.Other = append(s.Other, piece)
	return r.charge(n, piece)
}

func readDetail(n *node, s *NodeState) (err error) {
	if s.Detail != "" {
		return n.fault(FaultGeneral, "there is more than one <%s>", detailName)
	}
	if s.Detail, err = n.value(); err != nil || n.attr("encoding") == nil {
		return err
	}
	decoded, err := base64.StdEncoding.DecodeString(s.Detail)
	if err != nil {
		return n.fault(FaultGeneral, "<%s> is not valid base64: %v", detailName, err)
	}
	s.Detail = string(decoded)
	return nil
}

func writeOther(parent *etree.Element, s *NodeState) error {
	if s.Snapshot {
		addOurs(parent, snapshotName)
	}
	if s.Detail != holdable(s.Detail) {
		e := addOurs(parent, detailName)
		e.CreateAttr("encoding", "base64")
		addText(e, base64.StdEncoding.EncodeToString([]byte(s.Detail)))
	} else if s.Detail != "" {
		addText(addOurs(parent, detailName), s.Detail)
	}
	for _, piece := range s.Other {
		if err := addOther(parent, piece); err != nil {
			return err
		}
	}
	return nil
}

func addOurs(parent *etree.Element, name string) *etree.Element {
	e := parent.CreateElement("btpst:" + otherName).CreateElement(name)
	e.CreateAttr("xmlns", ExtensionNamespace)
	return e
}

// addOther parses the piece, since a NodeState may come from JSON and hold any text.
func addOther(parent *etree.Element, piece string) error {
	n, err := parseFragment(piece)
	if err != nil {
		return err
	}
	if isOurs(n) {
		return errors.New("use Snapshot and Detail, not Other, for this implementation's own elements")
	}
	if piece, err = selfContained(n); err != nil {
		return err
	}
	if !isOther(n) {
		parent = parent.CreateElement("btpst:" + otherName)
	}
	addVerbatim(parent, piece)
	return nil
}
