package btpxml

import (
	"errors"
	"slices"
)

// nextActor addresses a SOAP header entry to whoever gets the envelope next.
const nextActor = "http://schemas.xmlsoap.org/soap/actor/next"

// understoodHeaders holds the namespaces of BTP, and of each version of WS-Addressing. SOAP stacks mark
// its Action and To as mandatory by habit, and a reply on the HTTP response does what they ask.
var understoodHeaders = []string{
	CoreNamespace,
	"http://www.w3.org/2005/08/addressing",
	"http://schemas.xmlsoap.org/ws/2004/08/addressing",
	"http://schemas.xmlsoap.org/ws/2004/03/addressing",
	"http://schemas.xmlsoap.org/ws/2003/03/addressing",
}

var errMustUnderstand = errors.New("a mandatory SOAP header is not understood")

// UnmarshalAsEndpoint is Unmarshal for a receiver that is the envelope's only reader, with no application
// behind it. It also refuses a SOAP header entry that is marked mustUnderstand, other than BTP's own and
// those of WS-Addressing.
func UnmarshalAsEndpoint(data []byte, contentType string) ([]Message, error) {
	root, err := parseDocument(data, contentType)
	if err != nil || root == nil {
		return nil, err
	}
	if header := root.child(soapNamespace, "Header"); header != nil {
		if at := slices.IndexFunc(header.children, isUnknownMandatoryHeader); at >= 0 {
			entry := header.children[at]
			wrong := refusal(entry.line, "the SOAP header %s is marked mustUnderstand, and is not understood", entry.describe())
			wrong.cause = errMustUnderstand
			return nil, wrong
		}
	}
	return readMessages(root)
}

func isUnknownMandatoryHeader(entry *node) bool {
	actor := entry.qualifiedAttr(soapNamespace, "actor")
	forUs := actor == "" || actor == nextActor
	return forUs && isTrue(entry.qualifiedAttr(soapNamespace, "mustUnderstand")) && !slices.Contains(understoodHeaders, entry.space)
}

// SOAPFault returns the envelope that tells a sender of the error.
func (e *Error) SOAPFault() []byte {
	if errors.Is(e, errMustUnderstand) {
		return soapFaultEnvelope("soap:MustUnderstand", e.Error())
	}
	return MarshalSOAPFault(true, e.Error())
}
