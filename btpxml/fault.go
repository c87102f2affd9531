package btpxml

import (
	"strings"

	"github.com/beevik/etree"
)

// faultFields can be written whatever they hold, since a FAULT often repeats what was wrong.
var faultFields = layout[Message]{
	echoedID(superiorID.tag, func(m *Message) *string { return &m.SuperiorID }),
	echoedID(inferiorID.tag, func(m *Message) *string { return &m.InferiorID }),
	enumField("btp:fault-type", func(m *Message) *FaultType { return &m.FaultType },
		FaultCommunicationFailure, FaultDuplicateInferior, FaultGeneral, FaultInvalidDecider, FaultInvalidInferior,
		FaultInvalidSuperior, FaultInvalidTerminator, FaultRedirect, FaultStatusRefused, FaultUnknownParameter,
		FaultUnknownTransaction, FaultUnsupportedQualifier, FaultWrongState),
	{tag: "btp:fault-data", read: readFaultData, write: writeFaultData},
	{tag: "btp:fault-text", read: readFaultText, write: writeFaultText},
}

// echoedID leaves out an identifier that no reader would accept.
func echoedID(tag string, at func(*Message) *string) field[Message] {
	f := optionalField(tag, MaxIdentifierBytes, at)
	f.write = func(parent *etree.Element, m *Message) error {
		if id := trim(*at(m)); len(id) <= MaxIdentifierBytes && id == holdable(id) {
			return addExact(parent, tag, id)
		}
		return nil
	}
	return f
}

// readFaultData takes the addresses of a redirect, and the text of anything else.
func readFaultData(r *reader, n *node, m *Message) error {
	var text strings.Builder
	text.WriteString(n.text)
	for _, child := range n.children {
		if !child.is(CoreNamespace, newAddresses.name()) {
			child.collectText(&text)
		} else if err := newAddresses.read(r, child, m); err != nil {
			return err
		}
		text.WriteString(child.tail)
	}
	m.FaultData = trim(text.String())
	return nil
}

func writeFaultData(parent *etree.Element, m *Message) error {
	text := holdable(m.FaultData)
	if text == "" && len(m.NewAddresses) == 0 {
		return nil
	}
	e := parent.CreateElement("btp:fault-data")
	addText(e, text)
	return newAddresses.write(e, m)
}

func readFaultText(_ *reader, n *node, m *Message) error {
	m.FaultText = n.allText()
	return nil
}

func writeFaultText(parent *etree.Element, m *Message) error {
	return addExact(parent, "btp:fault-text", holdable(m.FaultText))
}
