package btpxml

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

var foreignState = `<node-information xmlns="` + NodeStateNamespace + `"` + declare + ` xmlns:x="urn:ops">
<date-time>2010-01-02T03:04:05.000-05:00</date-time><role>SUB-composer</role>
<own-information><trx-type>Cohesion</trx-type><own-identifier> urn:n </own-identifier>` + peerAddress("own") + `</own-information>
<information-as-superior><S_state>f1</S_state><inferiors-identifier>urn:i</inferiors-identifier>` + peerAddress("inferiors") + `</information-as-superior>
<x:shift>night</x:shift><other-information>a note</other-information>
<other-information><x:desk/><snapshot xmlns="` + ExtensionNamespace + `"/></other-information>
</node-information>`

func peerAddress(peer string) string {
	return "<" + peer + "-address>" + el("binding-name", BindingHTTP) + el("binding-address", "http://a.example/") + "</" + peer + "-address>"
}

func TestForeignNodeState(t *testing.T) {
	at := []Address{HTTPAddress("http://a.example/")}
	want := NodeState{
		Time: time.Date(2010, 1, 2, 8, 4, 5, 0, time.UTC), Role: SubComposer, Type: Cohesion, ID: "urn:n", Addresses: at,
		Inferiors: []Relationship{{State: "F1", ID: "urn:i", Addresses: at}}, Snapshot: true,
		Other: []string{
			`<x:shift xmlns:x="urn:ops">night</x:shift>`,
			`<other-information xmlns="` + NodeStateNamespace + `">a note</other-information>`,
			`<x:desk xmlns:x="urn:ops"/>`,
		},
	}
	if got, err := UnmarshalNodeState([]byte(foreignState)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, %v", got, err)
	}
	wantNodeStateBack(t, want)
}

func TestWrongNodeStates(t *testing.T) {
	for _, c := range []struct {
		from, to string
		line     int
		fault    FaultType
		text     string
	}{
		{"2010-01-02T", "01/02/2010 ", 2, FaultGeneral, "01/02/2010"},
		{"SUB-composer", "conductor", 2, FaultGeneral, "conductor"},
		{peerAddress("own"), "", 3, FaultGeneral, "has no <own-address>"},
		{">f1<", ">Z<", 4, FaultGeneral, "a letter and a digit"},
		{"information-as-superior", "information-as-superiors", 4, FaultUnknownParameter, "cannot hold"},
		{"information-as-superior", "x:information-as-superior", 4, FaultUnknownParameter, "must be in namespace"},
		{"</x:shift>", "</x:shift>stray", 5, FaultGeneral, "stray"},
		{"<x:desk/>", "text", 6, FaultGeneral, "<snapshot> needs"},
	} {
		_, err := UnmarshalNodeState([]byte(strings.ReplaceAll(foreignState, c.from, c.to)))
		wantError(t, err, c.line, c.fault, c.text)
	}
	if _, err := UnmarshalNodeState([]byte(cleanXML)); !errors.Is(err, ErrNotBTP) {
		t.Errorf("an envelope gave %v, want ErrNotBTP", err)
	}
}

func TestOtherMustBeOneElement(t *testing.T) {
	state := anyNodeState.Example(0)
	for _, piece := range []string{"", "text", "<a>", "<a/><b/>", `<snapshot xmlns="` + ExtensionNamespace + `"/>`} {
		state.Other = []string{piece}
		if data, err := MarshalNodeState(state); err == nil {
			t.Errorf("%q was written: %s", piece, data)
		}
	}
}
