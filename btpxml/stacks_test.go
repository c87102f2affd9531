package btpxml

import (
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func nilled(name string) string {
	return `<btp:` + name + ` xmlns:xsi="` + xsiNamespace + `" xsi:nil="true"/>`
}

func TestANilChildIsAbsentUnlessItIsAList(t *testing.T) {
	id := el("transaction-identifier", "urn:t")
	confirm := func(children ...string) []byte {
		return []byte(inBody(bundle(el("confirm-transaction", children...))))
	}
	wantMessages(t, confirm(id, nilled("report-hazard"), nilled("qualifiers"), nilled("reply-address")), "",
		Message{Kind: ConfirmTransaction, TransactionID: "urn:t"})
	_, err := Unmarshal(confirm(nilled("transaction-identifier")), "")
	wantError(t, err, 1, FaultGeneral, "has no <transaction-identifier>")
	for _, list := range []string{"inferiors-list", "qualified-inferiors-list"} {
		if messages, err := Unmarshal(confirm(id, nilled(list)), ""); err == nil && messages[0].Inferiors == nil {
			t.Errorf("a nil %s was read as all Inferiors", list)
		}
	}
}

func stateOf(id string) NodeState {
	at := []Address{HTTPAddress("http://shop.example/btp")}
	return NodeState{
		Time: time.Date(2030, 12, 31, 12, 0, 0, 0, time.UTC), Type: Atom, ID: id, Addresses: at,
		Inferiors: []Relationship{{State: "B1", ID: id, Addresses: at}},
	}
}

func TestTheEndOfADayIsTheStartOfTheNext(t *testing.T) {
	document, err := MarshalNodeState(stateOf("urn:a"))
	kit.Must(t, err)
	for _, end := range []string{"24:00:00Z", "24:00:00", "24:00:00.000+00:00"} {
		state, err := UnmarshalNodeState([]byte(strings.Replace(string(document), "12:00:00Z", end, 1)))
		kit.Must(t, err)
		kit.Equal(t, end, state.Time, time.Date(2031, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	if _, err := UnmarshalNodeState([]byte(strings.Replace(string(document), "12:00:00Z", "24:00:01Z", 1))); err == nil {
		t.Error("24:00:01 was read")
	}
}

func TestANodeStateHoldsAnyIdentifierAsAURI(t *testing.T) {
	for id, escaped := range map[string]bool{
		"urn:shop:order:7": false, "https://shop.example:8443/orders/7?a=b#c": false, "seat-12A": false, "urn:hôtel": false,
		"100%": true, "a#b#c": true, "row [3]": true, "7:30": true, "http://a@b@c": true, escapedPrefix + "x": true,
		strings.Repeat("%", MaxIdentifierBytes): true,
	} {
		document, err := MarshalNodeState(stateOf(id))
		kit.Must(t, err)
		kit.Equal(t, "escaping "+id, strings.Contains(string(document), ">"+escapedPrefix), escaped)
		read, err := UnmarshalNodeState(document)
		kit.Must(t, err)
		kit.Equal(t, "the identifiers", []string{read.ID, read.Inferiors[0].ID}, []string{id, id})
	}
}
