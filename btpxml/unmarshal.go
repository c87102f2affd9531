package btpxml

import (
	"errors"
	"slices"
	"strings"
)

// Unmarshal reads a SOAP envelope with messages in its Header or Body, a bare btp:messages, or a bare
// message. contentType is the HTTP Content-Type, or "". A blank document, an empty envelope and an
// empty btp:messages all give no messages and no error.
//
// Every error is an *Error. A SOAP Fault is an error too, unless the Header holds BTP messages.
// Whether a qualifier that must be understood is understood is for the receiver to judge.
func Unmarshal(data []byte, contentType string) ([]Message, error) {
	root, err := parseDocument(data, contentType)
	if err != nil || root == nil {
		return nil, err
	}
	return readMessages(root)
}

func readMessages(root *node) ([]Message, error) {
	entries, err := btpEntries(root)
	if err != nil {
		return nil, err
	}
	var r reader
	var msgs []Message
	for _, entry := range entries {
		elements := []*node{entry}
		if entry.name == "messages" {
			if err := entry.checkNoText(); err != nil {
				return nil, err
			}
			elements = entry.children
		}
		msgs = slices.Grow(msgs, min(len(elements), usualMessages))
		for _, n := range elements {
			msgs = append(msgs, Message{})
			if err := r.messageOrGroup(n, &msgs[len(msgs)-1]); err != nil {
				return nil, err
			}
		}
	}
	return msgs, nil
}

func (r *reader) messageOrGroup(n *node, m *Message) error {
	switch {
	case n.is(CoreNamespace, string(RelatedGroup)):
		if len(n.children) == 0 {
			return n.fault(FaultGeneral, "<%s> holds no message", n.name)
		}
		if err := n.checkNoText(); err != nil {
			return err
		}
		return r.group(n.children, m)
	case n.is(CoreNamespace, string(ContextReply)) && slices.ContainsFunc(n.children, isEnrol):
		return r.group([]*node{n}, m)
	}
	return r.message(n, m)
}

func (r *reader) group(elements []*node, m *Message) error {
	m.Kind = RelatedGroup
	for _, element := range elements {
		for _, n := range unnest(element) {
			m.Related = append(m.Related, Message{})
			if err := r.message(n, &m.Related[len(m.Related)-1]); err != nil {
				return err
			}
		}
	}
	return nil
}

// unnest returns n, followed by the ENROLs that it takes out of n if that is a CONTEXT_REPLY.
func unnest(n *node) []*node {
	flat := []*node{n}
	if text, _ := n.looseText(); text != "" || !n.is(CoreNamespace, string(ContextReply)) {
		return flat
	}
	for _, child := range n.children {
		if isEnrol(child) {
			flat = append(flat, child)
		}
	}
	n.children = slices.DeleteFunc(n.children, isEnrol)
	return flat
}

func isEnrol(n *node) bool { return n.is(CoreNamespace, string(Enrol)) }

func (r *reader) message(n *node, m *Message) error {
	children, known := messageLayouts[Kind(n.name)]
	switch {
	case n.is(CoreNamespace, string(RelatedGroup)):
		return n.fault(FaultGeneral, "a <%s> cannot hold another", n.name)
	case !known || n.space != CoreNamespace:
		return n.fault(FaultGeneral, "%s is not a BTP message", n.describe())
	}
	if m.Kind = Kind(n.name); m.Kind == Begin {
		attributeToChild(n, "transaction-type")
	}
	err := children.read(r, n, m)
	if wrong, ok := errors.AsType[*Error](err); ok && wrong.Fault != "" {
		wrong.ReplyAddress = r.replyAddressOf(n)
	}
	return err
}

// replyAddressOf reads the reply-address of a message that is otherwise wrong, or returns nil.
func (r *reader) replyAddressOf(n *node) *Address {
	var m Message
	if child := n.child(CoreNamespace, replyAddress.name()); child == nil || replyAddress.read(r, child, &m) != nil {
		return nil
	}
	return m.ReplyAddress
}

// attributeToChild respells an attribute as a child. If a child says otherwise, n then has two.
func attributeToChild(n *node, name string) {
	a := n.attr(name)
	if a == nil {
		return
	}
	if child := n.child(CoreNamespace, name); child == nil || !strings.EqualFold(trim(child.text), trim(a.Value)) {
		n.children = append(n.children, &node{space: CoreNamespace, name: name, text: a.Value, line: n.line})
	}
	*a = n.attrs[len(n.attrs)-1]
	n.attrs = n.attrs[:len(n.attrs)-1]
}
