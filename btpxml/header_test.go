package btpxml

import (
	"strings"
	"testing"
)

func TestAddToHeader(t *testing.T) {
	const order = `<u:order  id='1'><![CDATA[<é>]]></u:order>`
	const body = "<s:Body>" + order + "</s:Body></s:Envelope>"
	added := Message{Kind: Cancel, InferiorID: "urn:i", Qualifiers: Qualifiers{qualifier(t, "<inNoNamespace/>")}}
	for name, c := range map[string]struct {
		xml    string
		before []Message
	}{
		"no Header":         {xml: soapOpen + body},
		"empty Header":      {xml: soapOpen + "<s:Header />" + body},
		"foreign Header":    {xml: inHeader("<x:trace/>", order)},
		"empty list":        {xml: inHeader(`<messages xmlns="`+CoreNamespace+`"/>`, order)},
		"earlier messages":  {xml: inHeader(bundle(enrolXML), order), before: []Message{enrolment}},
		"default namespace": {xml: `<Envelope xmlns="` + soapNamespace + `"><Body>` + order + "</Body></Envelope>"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := AddToHeader([]byte(c.xml), "", added)
			if err != nil || !strings.Contains(string(got), order) || strings.Count(string(got), "messages xmlns") != 1 {
				t.Fatalf("got %s, %v", got, err)
			}
			wantMessages(t, got, "", append(c.before, added)...)
		})
	}
}

func TestAddToHeaderWritesUTF8(t *testing.T) {
	got, err := AddToHeader([]byte(`<?xml version="1.0" encoding="latin1"?>`+inBody("<a>\xe9</a>")), "", enrolment)
	if err != nil || !strings.HasPrefix(string(got), xmlDeclaration+soapOpen) || !strings.Contains(string(got), "<a>é</a>") {
		t.Fatalf("got %s, %v", got, err)
	}
	wantMessages(t, got, "", enrolment)
}

func TestAddToHeaderNeedsAnEnvelope(t *testing.T) {
	for _, xml := range []string{"", "<order/>", soapOpen + "</s:Envelope>"} {
		_, err := AddToHeader([]byte(xml), "", enrolment)
		wantError(t, err, 1, "", "not a SOAP 1.1 envelope")
	}
}

func TestSOAPFault(t *testing.T) {
	for code, client := range map[string]bool{">soap:Client<": true, ">soap:Server<": false} {
		data := MarshalSOAPFault(client, "<a> & \x00")
		_, err := Unmarshal(data, "")
		wantError(t, err, 2, "", "<a> & \uFFFD")
		if !strings.Contains(string(data), code) {
			t.Errorf("%s lacks %s", data, code)
		}
	}
}
