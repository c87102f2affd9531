package btpxml

import (
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

var leadingDeclaration = regexp.MustCompile(`^\s*(<\?xml\s[^>]*>\s*)?`)

// AddToHeader returns an application's SOAP 1.1 envelope with the messages in its Header, after any
// that are there already. contentType is the envelope's HTTP Content-Type, or "". The result is UTF-8;
// but for that and its XML declaration, the application's text is unchanged.
func AddToHeader(envelope []byte, contentType string, msgs ...Message) ([]byte, error) {
	list, err := messagesElement(msgs)
	if err != nil {
		return nil, err
	}
	source, err := toUTF8(envelope, contentType)
	if err != nil {
		return nil, err
	}
	root, err := parse(source)
	if err != nil {
		return nil, err
	}
	if root == nil || !root.is(soapNamespace, "Envelope") || root.child(soapNamespace, "Body") == nil {
		return nil, refusal(1, "the document is not a SOAP 1.1 envelope with a Body")
	}
	joined := spliceMessages(source, root, list)
	return slices.Concat([]byte(xmlDeclaration), joined[len(leadingDeclaration.Find(joined)):]), nil
}

func spliceMessages(source []byte, root *node, list *etree.Element) []byte {
	header := root.child(soapNamespace, "Header")
	if header == nil {
		tag := qualified(root.prefix, "Header")
		added := "<" + tag + ">" + guestXML(root, list) + "</" + tag + ">"
		return slices.Concat(source[:root.contentStart], []byte(added), source[root.contentStart:])
	}
	if present := header.child(CoreNamespace, "messages"); present != nil {
		return appendContent(source, present, guestXML(present, list.ChildElements()...))
	}
	return appendContent(source, header, guestXML(header, list))
}

// guestXML spells our elements so that the namespaces in force at host do not change their meaning.
func guestXML(host *node, guests ...*etree.Element) string {
	var out strings.Builder
	for _, e := range guests {
		e.CreateAttr("xmlns:btp", CoreNamespace)
		if host.scope.lookup("") != "" {
			e.CreateAttr("xmlns", "")
		}
		e.WriteTo(&out, &writeSettings)
	}
	return out.String()
}

func appendContent(source []byte, n *node, xml string) []byte {
	const selfClosing = "/>"
	if tagEnd := n.contentStart - len(selfClosing); string(source[tagEnd:n.contentStart]) == selfClosing {
		xml = ">" + xml + "</" + qualified(n.prefix, n.name) + ">"
		return slices.Concat(source[:tagEnd], []byte(xml), source[n.contentStart:])
	}
	return slices.Concat(source[:n.contentEnd], []byte(xml), source[n.contentEnd:])
}
