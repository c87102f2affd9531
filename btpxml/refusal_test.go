package btpxml

import (
	"errors"
	"strings"
	"testing"
)

func TestWrongMessagesGetAFault(t *testing.T) {
	tx, inferior := el("transaction-identifier", "urn:t"), el("inferior-identifier", "urn:i")
	list := el("inferiors-list", inferior)
	for _, c := range []struct {
		xml   string
		fault FaultType
		text  string
	}{
		{el("confirm-transaction", tx, el("inferior-list", inferior)), FaultUnknownParameter, "cannot hold <inferior-list>"},
		{el("confirm-transaction", tx, "<inferiors-list/>"), FaultUnknownParameter, "must be in namespace"},
		{el("confirm-transaction", tx, el("inferiors-list")), FaultGeneral, "has no <inferior-identifier>"},
		{el("confirm-transaction", tx, el("qualified-inferiors-list")), FaultGeneral, "has no <inferior-item>"},
		{el("confirm-transaction", tx, list, list), FaultGeneral, "more than one"},
		{el("confirm-transaction", tx, "urn:i"), FaultGeneral, `not the text "urn:i"`},
		{el("confirm-transaction", tx, el("report-hazard", "yes")), FaultGeneral, `"yes"`},
		{`<btp:cancel-transaction report-hazard="true">` + tx + "</btp:cancel-transaction>", FaultUnknownParameter, "not an attribute"},
		{el("cancel-inferiors", tx), FaultGeneral, "has no <qualified-inferiors-list>"},
		{el("confirm", el("inferior-identifier", " ")), FaultGeneral, "is empty"},
		{el("begin", el("transaction-type", "molecule")), FaultGeneral, "molecule"},
		{`<btp:begin transaction-type="atom">` + el("transaction-type", "cohesion") + "</btp:begin>", FaultGeneral, "more than one"},
		{el("commit", inferior), FaultGeneral, "<commit>"},
		{"<confirm/>", FaultGeneral, "in no namespace"},
		{el("related-group"), FaultGeneral, "no message"},
		{el("related-group", el("related-group", enrolXML)), FaultGeneral, "cannot hold another"},
		{el("prepare", inferior, el("qualifiers", `<x btp:must-be-understood="no"/>`)), FaultGeneral, `"no"`},
		{
			el("prepare", inferior, el("qualifiers", strings.Replace(MinimumInferiorTimeout(0).String(), ">0<", ">-1<", 1))),
			FaultGeneral, "whole number of seconds",
		},
	} {
		_, err := Unmarshal([]byte(inBody(bundle("\r\n\n", c.xml))), "")
		wantError(t, err, 3, c.fault, c.text)
	}
}

func TestWrongDocumentsAreRefused(t *testing.T) {
	confirm := func(content ...string) string { return bundle(el("confirm", content...)) }
	for text, xml := range map[string]string{
		"malformed XML":          cleanXML[:len(cleanXML)-20],
		"ends inside":            soapOpen,
		"DOCTYPE":                `<!DOCTYPE x [<!ENTITY a "atom">]>` + cleanXML,
		"second root":            cleanXML + cleanXML,
		"outside any element":    `{"kind":"begin"}`,
		"is not declared":        enrolXML,
		"0xE9 is not valid":      respelt("é", "\xe9"),
		"U+001B":                 respelt("é", "\x1b"),
		"is not a character":     respelt("é", "&#xD800;"),
		"is not supported":       `<?xml version="1.0" encoding="runes"?>` + cleanXML,
		"one Header and one":     soapOpen + "<s:Body/><s:Body>" + bundle(enrolXML) + "</s:Body></s:Envelope>",
		"and not <Body>":         soapOpen + "<Body>" + bundle(enrolXML) + "</Body></s:Envelope>",
		`SOAP Fault: "too busy"`: inBody("<s:Fault><faultstring>too busy</faultstring><detail><u:x/></detail></s:Fault>"),
		"more than 64 deep":      confirm(strings.Repeat("<a>", 20_000)),
		"10000 attributes":       "<a" + strings.Repeat(` b=""`, maxAttributes+1) + "/>",
		"the limit is 512":       confirm(el("inferior-identifier", strings.Repeat("x", MaxIdentifierBytes+1))),
		"more than 16384 bytes":  confirm(el("qualifiers", "<a>"+strings.Repeat("x", MaxQualifierBytes)+"</a>")),
		"more than 8 of":         bundle(el("begun", strings.Repeat(addressXML("decider-address", "u"), MaxAddresses+1))),
	} {
		_, err := Unmarshal([]byte("\n"+xml), "")
		line := 2
		if text == "is not supported" {
			line = 1
		}
		wantError(t, err, line, "", text)
		if errors.Is(err, ErrNotBTP) {
			t.Errorf("%v matches ErrNotBTP", err)
		}
	}
}

func TestOversizedDocumentIsRefused(t *testing.T) {
	_, err := Unmarshal(make([]byte, MaxDocumentBytes+1), "")
	wantError(t, err, 1, "", "the limit is")
}

func TestOtherXMLIsNotBTP(t *testing.T) {
	for _, xml := range []string{
		"<html/>", inBody("<unbound:order/>"), inBody("confirm"), inBody(bundle(enrolXML) + "<confirm/>"),
		respelt(CoreNamespace, "urn:example:other"), respelt(soapNamespace, soap12Namespace),
	} {
		if _, err := Unmarshal([]byte(xml), ""); !errors.Is(err, ErrNotBTP) {
			t.Errorf("%s: got %v, want ErrNotBTP", xml, err)
		}
	}
}

func TestMarshalRefusesWhatBTPDoesNotAllow(t *testing.T) {
	for text, m := range map[string]Message{
		"not a kind": {Kind: "commit"},
		"CONFIRM: inferior-identifier is missing": {Kind: Confirm},
		"XML cannot hold":                         {Kind: Confirm, InferiorID: "a\x00"},
		`"molecule" is not one of`:                {Kind: Begin, Type: "molecule"},
		"the list is empty":                       {Kind: ConfirmTransaction, TransactionID: "t", Inferiors: []Item{}},
		"one is empty":                            {Kind: PrepareInferiors, TransactionID: "t", Inferiors: []Item{{ID: "a"}, {}}},
		"zero Qualifier":                          {Kind: Confirm, InferiorID: "i", Qualifiers: Qualifiers{{}}},
		"no members":                              Group(),
		"cannot hold another":                     Group(Group(enrolment)),
	} {
		if _, err := Marshal(m); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want an error with %q", err, text)
		}
	}
}
