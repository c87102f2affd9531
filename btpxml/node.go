package btpxml

import (
	"encoding/xml"
	"fmt"
	"strings"
)

const (
	soapNamespace   = "http://schemas.xmlsoap.org/soap/envelope/"
	soap12Namespace = "http://www.w3.org/2003/05/soap-envelope"
	xmlNamespace    = "http://www.w3.org/XML/1998/namespace"
	xsiNamespace    = "http://www.w3.org/2001/XMLSchema-instance"
)

// node is an element that was read. It has what an etree.Element lacks: its place in the source, and
// namespaces that resolve in a time that the sender cannot stretch.
type node struct {
	prefix, space, name string
	// attrs are as written, with the prefix in Name.Space, and include namespace declarations.
	attrs    []xml.Attr
	scope    *scope
	children []*node
	// text precedes the first child, and tail follows the end tag.
	text, tail string
	// line and endLine are where the start tag begins and the end tag ends.
	line, endLine int
	// contentStart and contentEnd are offsets in the source, just inside the tags.
	contentStart, contentEnd int
}

// scope is the namespaces that one element declares, by prefix. The default namespace has prefix "".
type scope struct {
	outer *scope
	bound map[string]string
}

func (s *scope) lookup(prefix string) string {
	for ; s != nil; s = s.outer {
		if space, ok := s.bound[prefix]; ok {
			return space
		}
	}
	if prefix == "xml" {
		return xmlNamespace
	}
	return ""
}

// declaredPrefix tells which prefix an attribute binds, if it is a namespace declaration.
func declaredPrefix(a xml.Attr) (string, bool) {
	if a.Name.Space == "xmlns" {
		return a.Name.Local, true
	}
	return "", a.Name.Space == "" && a.Name.Local == "xmlns"
}

func (n *node) is(space, name string) bool {
	return n.name == name && n.space == space
}

func (n *node) child(space, name string) *node {
	for _, child := range n.children {
		if child.is(space, name) {
			return child
		}
	}
	return nil
}

// attr finds one of BTP's attributes, which others write both with and without the core namespace.
func (n *node) attr(name string) *xml.Attr {
	var plain *xml.Attr
	for i := range n.attrs {
		switch a := &n.attrs[i]; {
		case a.Name.Local != name:
		case a.Name.Space == "":
			plain = a
		case n.scope.lookup(a.Name.Space) == CoreNamespace:
			return a
		}
	}
	return plain
}

// qualifiedAttr returns the trimmed value of an attribute in a namespace, or "".
func (n *node) qualifiedAttr(space, name string) string {
	for _, a := range n.attrs {
		if a.Name.Local == name && a.Name.Space != "" && n.scope.lookup(a.Name.Space) == space {
			return trim(a.Value)
		}
	}
	return ""
}

func isTrue(value string) bool { return value == "1" || strings.EqualFold(value, "true") }

// standsForAbsent tells whether an element is the xsi:nil that SOAP stacks write for a value that is not
// set. A list of Inferiors never does: it is then present and empty, and must not come to mean "all".
func (n *node) standsForAbsent() bool {
	empty := len(n.children) == 0 && trim(n.text) == ""
	return empty && isTrue(n.qualifiedAttr(xsiNamespace, "nil")) && !strings.HasSuffix(n.name, "inferiors-list")
}

// allText returns the character data of n and its descendants, trimmed.
func (n *node) allText() string {
	if len(n.children) == 0 {
		return trim(n.text)
	}
	var all strings.Builder
	n.collectText(&all)
	return trim(all.String())
}

func (n *node) collectText(all *strings.Builder) {
	all.WriteString(n.text)
	for _, child := range n.children {
		child.collectText(all)
		all.WriteString(child.tail)
	}
}

// looseText returns the first text that lies directly in n, and its line.
func (n *node) looseText() (text string, line int) {
	text = n.text
	line = n.line
	for _, child := range n.children {
		if trim(text) != "" {
			break
		}
		text = child.tail
		line = child.endLine
	}
	loose := trim(text)
	before, _, _ := strings.Cut(text, loose)
	return loose, line + strings.Count(before, "\n")
}

// describe names an element so that a wrong namespace shows.
func (n *node) describe() string {
	if n.space == "" {
		return fmt.Sprintf("<%s> (in no namespace)", clip(n.name))
	}
	return fmt.Sprintf("<%s> (in namespace %q)", clip(n.name), clip(n.space))
}

func qualified(prefix, name string) string {
	if prefix == "" {
		return name
	}
	return prefix + ":" + name
}
