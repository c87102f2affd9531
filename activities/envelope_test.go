package activities

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// together gives the sends one address.
func together(location string, sends ...protocol.Send) []protocol.Send {
	for i := range sends {
		sends[i].To = []btpxml.Address{btpxml.HTTPAddress(location)}
	}
	return sends
}

func packed(sends ...protocol.Send) []*envelope {
	var claimed []*outgoing
	for _, s := range sends {
		claimed = append(claimed, newOutgoing("n", s))
	}
	return groupIntoEnvelopes(claimed)
}

func send(link string, kind btpxml.Kind, inferior string) protocol.Send {
	return together("here", protocol.Send{Link: link, Message: btpxml.Message{Kind: kind, InferiorID: inferior}})[0]
}

func TestWhatSharesAnEnvelope(t *testing.T) {
	var got [][]string
	for _, e := range packed(
		send("a", btpxml.Enrolled, "A"),
		send("reply", btpxml.TransactionConfirmed, ""),
		prepare("elsewhere", "there"),
		send("moved", btpxml.Redirect, "M"),
		send("b", btpxml.Prepare, "B"),
		send("a", btpxml.Prepare, "A"),
		send("namesake", btpxml.Prepared, "A"),
	) {
		var links []string
		for _, p := range e.sends {
			links = append(links, p.Link)
		}
		got = append(got, links)
	}
	if want := "[[a b a] [reply] [elsewhere] [moved] [namesake]]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestEnvelopesHalveWithEachAttempt(t *testing.T) {
	for attempt, want := range map[int]int{0: 250, 1: 250, 2: 125, 3: 62, 7: 3, 8: 1, 9: 1, 100_000: 1} {
		sends := together("here", prepares(MaxSends, "")...)
		sends[0].Attempt = attempt
		if got := len(packed(sends...)[0].sends); got != want {
			t.Errorf("attempt %d: %d messages, want %d", attempt, got, want)
		}
	}
}

func TestEnvelopesStayUnderAMebibyte(t *testing.T) {
	sends := together("here", prepares(200, "")...)
	seat := btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "seat", strings.Repeat("x", 15_000))}
	for i := range sends {
		sends[i].Message.Qualifiers = seat
	}
	data, err := btpxml.Marshal(packed(sends...)[0].messages()...)
	if err != nil || len(data) > 1<<20 || len(data) < 1<<19 {
		t.Errorf("%d bytes: %v", len(data), err)
	}
}

func TestAnswersFindTheirSends(t *testing.T) {
	says := func(kind btpxml.Kind, inferior string) btpxml.Message {
		return btpxml.Message{Kind: kind, InferiorID: inferior}
	}
	a, b, reply := send("a", btpxml.Prepare, "A"), send("b", btpxml.Prepare, "B"), send("r", btpxml.Status, "")
	fault := btpxml.Message{Kind: btpxml.Fault, FaultType: btpxml.FaultGeneral, FaultText: "no\nway"}
	type sends = []protocol.Send
	type response = []btpxml.Message
	for name, c := range map[string]struct {
		sends    sends
		response response
		err      error
		want     string
	}{
		"silence":         {sends{a, b}, nil, nil, "|"},
		"failure":         {sends{a, b}, nil, errors.New("down\x1b"), "down\ufffd|down\ufffd"},
		"out of order":    {sends{a, b}, response{says(btpxml.Cancelled, "B"), says(btpxml.Prepared, "A")}, nil, "prepared|cancelled"},
		"group":           {sends{a, b}, response{btpxml.Group(says(btpxml.Resign, "B"), says(btpxml.Hazard, "A"))}, nil, "hazard|resign"},
		"stranger":        {sends{a}, response{says(btpxml.Cancelled, "B"), says(btpxml.Fault, "B")}, nil, ""},
		"to a reply":      {sends{reply}, response{says(btpxml.Cancelled, "B")}, nil, ""},
		"as a Terminator": {sends{a}, response{says(btpxml.CancelTransaction, "")}, nil, ""},
		"fault alone":     {sends{a}, response{fault, says(btpxml.Status, "")}, nil, "fault status"},
		"fault in bundle": {sends{a, b}, response{fault, says(btpxml.Prepared, "B")}, nil, "FAULT/general: no way|prepared"},
		"one link twice":  {sends{send("a", btpxml.Enrolled, "A"), a}, response{says(btpxml.Prepared, "A")}, nil, "|prepared"},
		"chatter":         {sends{a}, slices.Repeat(response{says(btpxml.Hazard, "A")}, 9), nil, "hazard hazard hazard hazard"},
	} {
		var got []string
		for _, r := range packed(c.sends...)[0].receipts(c.response, c.err) {
			text := r.Error
			for _, answer := range r.Answers {
				text += " " + string(answer.Kind)
			}
			got = append(got, strings.TrimSpace(text))
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAReceiptIsBounded(t *testing.T) {
	e, long := packed(send("a", btpxml.Prepare, "A"))[0], strings.Repeat("€", maxReportBytes)
	got := sized(e.receipts([]btpxml.Message{{Kind: btpxml.Fault, FaultText: long, FaultData: long}}, nil)[0])
	if len(got.Answers) != 1 || got.bytes > 3*maxFaultBytes {
		t.Errorf("a long FAULT takes %d bytes: %s", got.bytes, got.Error)
	}
	got = sized(e.receipts([]btpxml.Message{{Kind: btpxml.Status, TargetInfo: long}}, nil)[0])
	if got.Answers != nil || !strings.Contains(got.Error, "limit") {
		t.Errorf("a huge answer takes %d bytes: %s", got.bytes, got.Error)
	}
}
