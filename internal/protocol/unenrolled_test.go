package protocol_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAFloodOfUnenrolledWorkIsBoundedAndStillReported(t *testing.T) {
	now := time.Now()
	id := identifier.TransactionID("secret")
	n := protocol.Begin(now, id, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home)
	n.Receive(now, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: id})
	hear := func(kind btpxml.Kind, number int) {
		n.Receive(now, btpxml.Message{Kind: kind, SuperiorID: n.ID, InferiorID: "urn:example:" + strconv.Itoa(number)})
	}
	for number := range 1500 {
		hear(btpxml.Prepared, number)
	}
	before, err := json.Marshal(n)
	kit.Must(t, err)
	hear(btpxml.Prepared, 1500)
	after, err := json.Marshal(n)
	kit.Must(t, err)
	kit.Equal(t, "the state after one more", string(after), string(before))
	kit.Equal(t, "records", len(n.LeftOut()), 1025)

	kit.Must(t, n.Resolve(now, "", "all booked by hand"))
	kit.Equal(t, "attention once resolved", n.Attention(), "")
	hear(btpxml.Confirmed, 1501)
	kit.Equal(t, "work past the limit is reported", n.Mixed() && n.Unresolved(), true)
}

func TestAReportOfMuchWorkFitsItsMessages(t *testing.T) {
	report := protocol.CallReport{Activity: "a", Attempt: 1, Key: "k", Honoured: true}
	for number := range 100 {
		report.Work = append(report.Work, strconv.Itoa(number)+strings.Repeat("<", 500))
	}
	document, err := btpxml.Marshal(report.Messages("superior")...)
	kit.Must(t, err)
	messages, err := btpxml.Unmarshal(document, "")
	kit.Must(t, err)
	var work []string
	for _, m := range messages {
		part, _ := protocol.CallReportIn(m)
		work = append(work, part.Work...)
	}
	kit.Equal(t, "work", strings.Join(work, " "), strings.Join(report.Work, " "))
}
