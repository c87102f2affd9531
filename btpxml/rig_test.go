package btpxml

import (
	"errors"
	"reflect"
	"strings"
	"testing"
)

const (
	soapOpen = `<s:Envelope xmlns:s="` + soapNamespace + `">`
	declare  = ` xmlns:btp="` + CoreNamespace + `"`
)

// tester is what *testing.T, *testing.B, *testing.F and *rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func el(name string, content ...string) string {
	return "<btp:" + name + ">" + strings.Join(content, "") + "</btp:" + name + ">"
}

func bundle(messages ...string) string {
	return "<btp:messages" + declare + ">" + strings.Join(messages, "") + "</btp:messages>"
}

func inBody(content string) string { return soapOpen + "<s:Body>" + content + "</s:Body></s:Envelope>" }

func inHeader(header, body string) string {
	return soapOpen + "<s:Header>" + header + "</s:Header><s:Body>" + body + "</s:Body></s:Envelope>"
}

func addressXML(name, url string) string {
	return el(name, el("binding-name", BindingHTTP), el("binding-address", url))
}

func marshal(t tester, msgs ...Message) []byte {
	t.Helper()
	data, err := Marshal(msgs...)
	if err != nil {
		t.Fatalf("Marshal(%#v): %v", msgs, err)
	}
	return data
}

func wantMessages(t tester, data []byte, contentType string, want ...Message) {
	t.Helper()
	got, err := Unmarshal(data, contentType)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%s\nreads as %#v, %v\nwant     %#v", data, got, err, want)
	}
}

func wantError(t *testing.T, err error, line int, fault FaultType, text string) {
	t.Helper()
	got, ok := errors.AsType[*Error](err)
	if !ok || got.Line != line || got.Fault != fault || !strings.Contains(got.Text, text) {
		t.Errorf("got %#v, want line %d, fault %q and the text %q", err, line, fault, text)
	}
}

func qualifier(t tester, xml string) Qualifier {
	t.Helper()
	q, err := ParseQualifier(xml)
	if err != nil {
		t.Fatalf("ParseQualifier(%q): %v", xml, err)
	}
	return q
}
