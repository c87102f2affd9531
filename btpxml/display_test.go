package btpxml

import (
	"strings"
	"testing"
	"time"
)

func TestString(t *testing.T) {
	for want, m := range map[string]Message{
		"CONFIRM [seat=12A]":     {Kind: Confirm, InferiorID: "urn:i", Qualifiers: Qualifiers{NewQualifier("urn:air", "seat", "12A")}},
		"BEGUN & CONTEXT":        Group(Message{Kind: Begun, TransactionID: "urn:t"}, Message{Kind: Context, SuperiorID: "urn:s"}),
		"SUPERIOR_STATE/unknown": {Kind: SuperiorState, State: StateUnknown},

		"CANCEL_INFERIORS (2 Inferiors)":          {Kind: CancelInferiors, Inferiors: []Item{{ID: "a"}, {ID: "b"}}},
		"PREPARED [inferior-timeout=1m0s cancel]": {Kind: Prepared, Qualifiers: Qualifiers{InferiorTimeout(time.Minute, DecisionCancel)}},
		"FAULT/wrong-state: … has ended":          {Kind: Fault, FaultType: FaultWrongState, SuperiorID: "urn:s", FaultText: "urn:s has ended"},
		`FAULT/general: a b\x1b[2J\u202e`:         {Kind: Fault, FaultType: FaultGeneral, FaultText: "a\r\nb\x1b[2J\u202e"},
	} {
		if got := m.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestIndent(t *testing.T) {
	m := Message{Kind: Cancel, InferiorID: "a\u009bb"}
	got := Indent(marshal(t, m))
	if !strings.Contains(string(got), "\n        <btp:inferior-identifier>a&#x9B;b</btp:inferior-identifier>\n") {
		t.Errorf("got %s", got)
	}
	wantMessages(t, got, "", m)
	if got := Indent([]byte("<a>")); string(got) != "<a>" {
		t.Errorf("malformed XML became %q", got)
	}
}
