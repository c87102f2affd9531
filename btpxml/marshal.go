package btpxml

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/beevik/etree"
)

const xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// Marshal returns a SOAP envelope with the messages in its Body. Fields that do not apply to a
// message's Kind are left out. It fails if a message lacks a required field, or has a value that BTP
// or XML does not allow.
func Marshal(msgs ...Message) ([]byte, error) {
	envelope, body := newEnvelope()
	list, err := messagesElement(msgs)
	if err != nil {
		return nil, err
	}
	body.AddChild(list)
	return document(envelope), nil
}

// MarshalMessage returns one message or related group as a bare element.
func MarshalMessage(m Message) ([]byte, error) {
	e, err := messageElement(&m)
	if err != nil {
		return nil, err
	}
	e.CreateAttr("xmlns:btp", CoreNamespace)
	return []byte(elementString(e)), nil
}

// MarshalSOAPFault returns the envelope that answers what is not a BTP request, or cannot be served.
// Its faultcode is Client if clientFault is set, and otherwise Server.
func MarshalSOAPFault(clientFault bool, text string) []byte {
	if clientFault {
		return soapFaultEnvelope("soap:Client", text)
	}
	return soapFaultEnvelope("soap:Server", text)
}

func soapFaultEnvelope(code, text string) []byte {
	envelope, body := newEnvelope()
	fault := body.CreateElement("soap:Fault")
	addText(fault.CreateElement("faultcode"), code)
	addText(fault.CreateElement("faultstring"), holdable(text))
	return document(envelope)
}

func newEnvelope() (envelope, body *etree.Element) {
	envelope = etree.NewElement("soap:Envelope")
	envelope.CreateAttr("xmlns:soap", soapNamespace)
	return envelope, envelope.CreateElement("soap:Body")
}

func document(root *etree.Element) []byte {
	out := bytes.NewBufferString(xmlDeclaration)
	root.WriteTo(out, &writeSettings)
	out.WriteByte('\n')
	return out.Bytes()
}

func messagesElement(msgs []Message) (*etree.Element, error) {
	list := etree.NewElement("btp:messages")
	list.CreateAttr("xmlns:btp", CoreNamespace)
	return list, addMessages(list, msgs)
}

func addMessages(parent *etree.Element, msgs []Message) error {
	for i := range msgs {
		e, err := messageElement(&msgs[i])
		if err != nil {
			return err
		}
		parent.AddChild(e)
	}
	return nil
}

func messageElement(m *Message) (*etree.Element, error) {
	if m.Kind == RelatedGroup {
		return groupElement(m.Related)
	}
	children, known := messageLayouts[m.Kind]
	if !known {
		return nil, fmt.Errorf("%q is not a kind of BTP message", clip(string(m.Kind)))
	}
	e := etree.NewElement("btp:" + string(m.Kind))
	if m.Kind == Context {
		// People cut a CONTEXT out of BEGUN as text, so it declares its own prefix.
		e.CreateAttr("xmlns:btp", CoreNamespace)
	}
	if err := children.write(e, m); err != nil {
		return nil, fmt.Errorf("%s: %w", m.Kind.Name(), err)
	}
	return e, nil
}

func groupElement(members []Message) (*etree.Element, error) {
	if len(members) == 0 {
		return nil, errors.New("a related group has no members")
	}
	for i := range members {
		if members[i].Kind == RelatedGroup {
			return nil, errors.New("a related group cannot hold another")
		}
	}
	e := etree.NewElement("btp:" + string(RelatedGroup))
	return e, addMessages(e, members)
}
