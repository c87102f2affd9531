// Package btpxml holds the messages of the Business Transaction Protocol, and reads and writes them as XML:
// alone, in SOAP envelopes, and as node-state documents.
//
//	messages, err := btpxml.Unmarshal(body, request.Header.Get("Content-Type"))
//	for _, m := range messages {
//		fmt.Println(m.Kind.Name(), m.InferiorID)
//	}
//
// Writers produce UTF-8 that is valid against the schemas in the schema folder. Readers match by namespace, and
// accept XML as other software writes it:
//
//   - any prefix, order of children and common encoding;
//   - padded values, enumerations in any letter case, 1 and 0 for booleans, and xsi:nil for a child that is
//     absent;
//   - a message with no "messages" element or no envelope around it;
//   - "confirmed-received", "transaction-type" as an attribute, ENROL inside "context-reply", and either kind
//     of list of Inferiors.
//
// They refuse a DOCTYPE, an unknown child of a message, a list of Inferiors that is empty or nil, and a
// mustUnderstand SOAP header other than those of WS-Addressing. They use a parser of their own over
// encoding/xml, to give line numbers and to stop at a limit in mid-document.
//
// A node-state document holds what is needed to continue one node elsewhere. The state of each relationship is
// a letter and a digit, upper case towards an Inferior and lower case towards the Superior: E1 is PREPARED
// received, and e1 is prepared. The document's schema takes only URIs as identifiers, so any other is written
// as urn:temporal-btp:escaped: and its percent-encoded text, and read back as it was.
package btpxml
