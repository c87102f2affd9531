package btpxml

// btpEntries returns the outermost BTP elements of a document, in order.
func btpEntries(root *node) ([]*node, error) {
	if root.space == CoreNamespace {
		return []*node{root}, nil
	}
	header, body, err := envelopeParts(root)
	if err != nil {
		return nil, err
	}
	entries := coreChildren(header)
	if body == nil {
		return entries, nil
	}
	if err := checkBody(body, entries); err != nil {
		return nil, err
	}
	return append(entries, coreChildren(body)...), nil
}

// envelopeParts returns nil for a part that is absent.
func envelopeParts(root *node) (header, body *node, err error) {
	switch {
	case root.is(soap12Namespace, "Envelope"):
		return nil, nil, root.notBTP("this is a SOAP 1.2 envelope; BTP travels in SOAP 1.1, namespace %q", soapNamespace)
	case !root.is(soapNamespace, "Envelope"):
		return nil, nil, root.notBTP("%s is neither a SOAP envelope nor in BTP's namespace, %q", root.describe(), CoreNamespace)
	}
	if text, line := root.looseText(); text != "" {
		return nil, nil, refusal(line, "the SOAP envelope holds the text %q", clip(text))
	}
	for _, child := range root.children {
		switch {
		case child.is(soapNamespace, "Header") && header == nil:
			header = child
		case child.is(soapNamespace, "Body") && body == nil:
			body = child
		case body == nil || child.space == soapNamespace || child.space == CoreNamespace:
			// SOAP 1.1 lets only other vocabularies follow the Body.
			return nil, nil, refusal(child.line, "a SOAP envelope holds one Header and one Body, and not %s", child.describe())
		}
	}
	return header, body, nil
}

// checkBody refuses what is not BTP, unless the Header shows that the Body is an application's.
func checkBody(body *node, inHeader []*node) error {
	for _, entry := range inHeader {
		if len(entry.children) > 0 {
			return nil
		}
	}
	if fault := body.child(soapNamespace, "Fault"); fault != nil {
		return soapFault(fault)
	}
	if len(inHeader) > 0 {
		return nil
	}
	for _, child := range body.children {
		if child.space != CoreNamespace {
			return child.notBTP("the SOAP Body holds %s, which is not in BTP's namespace, %q", child.describe(), CoreNamespace)
		}
	}
	if text, _ := body.looseText(); text != "" {
		return body.notBTP("the SOAP Body holds the text %q, not BTP messages", clip(text))
	}
	return nil
}

func soapFault(fault *node) error {
	for _, child := range fault.children {
		if child.name == "faultstring" {
			return refusal(fault.line, "SOAP Fault: %q", clipTo(child.allText(), maxFaultRunes))
		}
	}
	return refusal(fault.line, "SOAP Fault with no faultstring")
}

func coreChildren(part *node) []*node {
	if part == nil {
		return nil
	}
	var found []*node
	for _, child := range part.children {
		if child.space == CoreNamespace {
			found = append(found, child)
		}
	}
	return found
}
