package btpxml

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"
)

func TestMessagesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		msgs := listOf(anyMessage, 1).Draw(t, "messages")
		wantMessages(t, marshal(t, msgs...), "", msgs...)

		bare, err := MarshalMessage(msgs[0])
		if err != nil {
			t.Fatal(err)
		}
		wantMessages(t, bare, "", msgs[0])

		beside, err := AddToHeader([]byte(`<Envelope xmlns="`+soapNamespace+`"><Body><order/></Body></Envelope>`), "", msgs...)
		if err != nil {
			t.Fatal(err)
		}
		wantMessages(t, beside, "", msgs...)
	})
}

func TestMessagesRoundTripAsJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, back := anyMessage.Draw(t, "message"), Message{}
		data, err := json.Marshal(m)
		if err = errors.Join(err, json.Unmarshal(data, &back)); err != nil || !reflect.DeepEqual(back, m) {
			t.Fatalf("%s reads as %#v, %v", data, back, err)
		}
	})
}

func TestFaultHoldsAnyText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := string(rapid.SliceOf(rapid.Byte()).Draw(t, "text"))
		got, err := Unmarshal(marshal(t, Message{
			Kind: Fault, FaultType: FaultGeneral, FaultText: text, FaultData: text, SuperiorID: text, InferiorID: strings.Repeat(text, 100),
		}), "")
		if err != nil || got[0].FaultText != holdable(text) {
			t.Fatalf("got %#v, %v", got, err)
		}
	})
}

func TestNodeStatesRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { wantNodeStateBack(t, anyNodeState.Draw(t, "state")) })
}

func wantNodeStateBack(t tester, state NodeState) {
	t.Helper()
	data, err := MarshalNodeState(state)
	if err != nil {
		t.Fatalf("MarshalNodeState(%#v): %v", state, err)
	}
	if got, err := UnmarshalNodeState(data); err != nil || !reflect.DeepEqual(got, state) {
		t.Fatalf("%s\nreads as %#v, %v\nwant     %#v", data, got, err, state)
	}
}

// FuzzUnmarshal checks that what is accepted can be passed on unchanged.
func FuzzUnmarshal(f *testing.F) {
	for _, xml := range spellings {
		f.Add([]byte(xml), "")
	}
	for seed := range 30 {
		f.Add(marshal(f, anyMessage.Example(seed)), "text/xml; charset=latin1")
	}
	f.Fuzz(func(t *testing.T, data []byte, contentType string) {
		msgs, err := Unmarshal(data, contentType)
		if err != nil {
			wantFitError(t, err)
			return
		}
		wantMessages(t, marshal(t, msgs...), "", msgs...)
		for _, m := range msgs {
			wantPrintable(t, m.String())
		}
	})
}

// FuzzAddToHeader checks that added messages can be read out of any envelope that was readable.
func FuzzAddToHeader(f *testing.F) {
	for _, xml := range spellings {
		f.Add([]byte(xml))
	}
	f.Fuzz(func(t *testing.T, envelope []byte) {
		joined, err := AddToHeader(envelope, "", enrolment)
		if err != nil {
			wantFitError(t, err)
			return
		}
		before, err := Unmarshal(envelope, "")
		if after, errAfter := Unmarshal(joined, ""); err == nil && len(after) != len(before)+1 {
			t.Fatalf("%s reads as %v, %v", joined, after, errAfter)
		}
	})
}

func FuzzUnmarshalNodeState(f *testing.F) {
	f.Add([]byte(foreignState))
	for seed := range 10 {
		data, err := MarshalNodeState(anyNodeState.Example(seed))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if state, err := UnmarshalNodeState(data); err != nil {
			wantFitError(t, err)
		} else {
			wantNodeStateBack(t, state)
		}
	})
}

func wantFitError(t *testing.T, err error) {
	t.Helper()
	if refused, ok := errors.AsType[*Error](err); !ok || refused.Line < 1 {
		t.Fatalf("%#v is not an *Error with a line", err)
	}
	wantPrintable(t, err.Error())
}

func wantPrintable(t *testing.T, line string) {
	t.Helper()
	if strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		t.Fatalf("%q is not one printable line", line)
	}
}
