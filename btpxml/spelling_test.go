package btpxml

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var (
	enrolXML = el("enrol", el("superior-identifier", "urn:s"), el("response-requested", "true"),
		addressXML("inferior-address", "http://inn.example/"), el("inferior-identifier", "urn:i"),
		el("qualifiers", `<q:inferior-name xmlns:q="`+QualifierNamespace+`"><q:inferior-name>Café Zoë</q:inferior-name></q:inferior-name>`))
	enrolment = Message{
		Kind: Enrol, SuperiorID: "urn:s", InferiorID: "urn:i", ResponseRequested: true,
		InferiorAddresses: []Address{HTTPAddress("http://inn.example/")}, Qualifiers: Qualifiers{InferiorName("Café Zoë")},
	}
	cleanXML = inBody(bundle(enrolXML))
)

func respelt(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanXML) }

var spellings = map[string]string{
	"clean":             cleanXML,
	"another prefix":    respelt("btp:", "b:", "xmlns:btp", "xmlns:b"),
	"default namespace": respelt("btp:", "", "xmlns:btp", "xmlns"),
	"padded, with CRLF": respelt("</btp:", "\r\n \t</btp:", ">urn:", ">\r\n  urn:", ">Café", "> Café"),
	"CDATA":             respelt(">urn:", "><![CDATA[urn]]>:"),
	"comments":          "<!-- a -->" + respelt(">urn:", "><!-- b -->urn<?c d?>:") + "<!-- e -->",
	"references":        respelt("é", "&#233;", "ë", "&#xEB;"),
	"numeric boolean":   respelt(">true<", ">1<"),
	"capital boolean":   respelt(">true<", ">True<"),
	"another order":     respelt(el("superior-identifier", "urn:s"), "", "</btp:enrol>", el("superior-identifier", "urn:s")+"</btp:enrol>"),
	"bare list":         bundle(enrolXML),
	"bare message":      strings.Replace(enrolXML, ">", declare+">", 1),
	"straight in Body":  inBody(strings.Replace(enrolXML, ">", declare+">", 1)),
	"in Header":         inHeader("<x:trace/>"+bundle(enrolXML), `<unbound:order y:id="1"><z:line/></unbound:order>`),
	"beside a Fault":    inHeader(bundle(enrolXML), "<s:Fault><faultstring>full</faultstring></s:Fault>"),
	"foreign Header":    inHeader(`<x:trace xmlns:x="urn:x">1</x:trace>`, bundle(enrolXML)),
}

func TestSpellings(t *testing.T) {
	for name, xml := range spellings {
		t.Run(name, func(t *testing.T) { wantMessages(t, []byte(xml), "text/xml", enrolment) })
	}
}

func TestEncodings(t *testing.T) {
	for name, c := range map[string]struct {
		encoding              encoding.Encoding
		declared, contentType string
	}{
		"UTF-8 with a mark":        {unicode.UTF8BOM, "", ""},
		"quoted charset":           {unicode.UTF8, "", `text/xml; Charset="UTF-8"`},
		"UTF-8 called UTF-16":      {unicode.UTF8, "utf-16", ""},
		"UTF-16LE":                 {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16", ""},
		"UTF-16BE":                 {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "", "text/xml; charset=utf-8"},
		"UTF-16 with no mark":      {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16", ""},
		"UTF-32":                   {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "", ""},
		"Latin-1 declared":         {charmap.ISO8859_1, "ISO-8859-1", "text/xml"},
		"code page in header only": {charmap.Windows1252, "", "text/xml;charset=cp1252"},
		"header beats declaration": {charmap.Macintosh, "UTF-8", "text/xml; charset=macintosh"},
	} {
		t.Run(name, func(t *testing.T) {
			xml := cleanXML
			if c.declared != "" {
				xml = `<?xml version="1.0" encoding="` + c.declared + `"?>` + xml
			}
			data, err := c.encoding.NewEncoder().Bytes([]byte(xml))
			if err != nil {
				t.Fatal(err)
			}
			wantMessages(t, data, c.contentType, enrolment)
		})
	}
}

func TestOtherForms(t *testing.T) {
	superior, inferior := el("superior-identifier", "urn:s"), el("inferior-identifier", "urn:i")
	tx := el("transaction-identifier", "urn:t")
	nested := el("context-reply", superior, enrolXML, el("completion-status", "related"))
	oneShot := Group(Message{Kind: ContextReply, SuperiorID: "urn:s", Completion: Related}, enrolment)
	for xml, want := range map[string]Message{
		el("begin", el("transaction-type", "COHESION")): {Kind: Begin, Type: Cohesion},
		`<btp:begin transaction-type=" Atom "/>`:        {Kind: Begin, Type: Atom},

		`<btp:begin btp:transaction-type="atom">` + el("transaction-type", "atom") + "</btp:begin>": {Kind: Begin, Type: Atom},

		nested:                      oneShot,
		el("related-group", nested): oneShot,
		el("confirmed", superior, inferior, el("confirmed-received", "1")): {
			Kind: Confirmed, SuperiorID: "urn:s", InferiorID: "urn:i", ConfirmReceived: true,
		},
		el("confirm-transaction", tx): {Kind: ConfirmTransaction, TransactionID: "urn:t"},
		el("confirm-transaction", tx, el("inferiors-list", inferior)): {
			Kind: ConfirmTransaction, TransactionID: "urn:t", Inferiors: []Item{{ID: "urn:i"}},
		},
		el("prepare-inferiors", tx, el("qualified-inferiors-list", el("inferior-item", inferior))): {
			Kind: PrepareInferiors, TransactionID: "urn:t", Inferiors: []Item{{ID: "urn:i"}},
		},
		el("inferior-state", el("superior-identifier"), inferior, el("status", "unknown")): {
			Kind: InferiorState, InferiorID: "urn:i", State: StateUnknown,
		},
		el("fault", el("fault-type", "redirect"), el("fault-data", addressXML("new-address", "http://new.example/"))): {
			Kind: Fault, FaultType: FaultRedirect, NewAddresses: []Address{HTTPAddress("http://new.example/")},
		},
		el("fault", el("fault-type", "general"), el("fault-data", "<code>17</code>")): {
			Kind: Fault, FaultType: FaultGeneral, FaultData: "17",
		},
	} {
		wantMessages(t, []byte(bundle(xml)), "", want)
	}
}

func TestHeaderAndBodyAreBothRead(t *testing.T) {
	xml := inHeader(bundle(enrolXML), bundle(el("cancel", el("inferior-identifier", "urn:i"))))
	wantMessages(t, []byte(xml), "", enrolment, Message{Kind: Cancel, InferiorID: "urn:i"})
}

func TestNothingIsNoMessages(t *testing.T) {
	for _, xml := range []string{
		"", " \r\n", "\ufeff", soapOpen + "</s:Envelope>", inBody(" "), inBody(bundle()), bundle(), inHeader(bundle(), "<order/>"),
	} {
		wantMessages(t, []byte(xml), "")
	}
}

func TestForeignQualifierKeepsInheritedNamespaces(t *testing.T) {
	xml := `<btp:cancel` + declare + ` xmlns:a="urn:air" xmlns:c="urn:class" xmlns:unused="urn:u">` + el("inferior-identifier", "urn:i") +
		el("qualifiers", `<a:seat btp:to-be-propagated="1" kind="c:first">12<a:row/>A</a:seat>`) + "</btp:cancel>"
	const want = `<a:seat xmlns:a="urn:air"` + declare + ` xmlns:c="urn:class" btp:to-be-propagated="true" kind="c:first">12<a:row/>A</a:seat>`
	q := qualifier(t, want)
	if q.String() != want || !q.MustBeUnderstood() || !q.ToBePropagated() || q.Text() != "12A" {
		t.Errorf("got %#v", q)
	}
	wantMessages(t, []byte(xml), "", Message{Kind: Cancel, InferiorID: "urn:i", Qualifiers: Qualifiers{q}})
}
