package activities

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// receipts returns one receipt for each send. A response speaks only for the Inferiors that its
// request addressed: whatever else it says is dropped.
func (e *envelope) receipts(response []btpxml.Message, err error) []protocol.Receipt {
	receipts := make([]protocol.Receipt, len(e.sends))
	for i, p := range e.sends {
		receipts[i] = p.Receipt()
	}
	var stray btpxml.Message
	for _, message := range response {
		for _, answer := range message.Members() {
			if i, ok := e.answered(answer); ok {
				if r := &receipts[i]; len(r.Answers) < maxAnswers {
					r.Answers = append(r.Answers, shortened(answer))
				}
			} else if err == nil && answer.Kind == btpxml.Fault && answer.InferiorID == "" {
				err = faultError(answer)
			} else {
				stray = answer
			}
		}
	}
	if err != nil {
		text := carrier.Printable(err.Error())
		for i := range receipts {
			if len(receipts[i].Answers) == 0 {
				receipts[i].Error = text
			}
		}
	}
	for i := range receipts {
		if r := &receipts[i]; stray.InferiorID != "" && len(r.Answers) == 0 && r.Error == "" && needsAnswer(r.Kind) {
			r.Error = carrier.Printable(fmt.Sprintf("the response is %s about another Inferior, %.100q", stray.Kind.Name(), stray.InferiorID))
		}
	}
	return receipts
}

// needsAnswer tells whether a response that speaks only of other Inferiors is a failure for a message.
func needsAnswer(kind btpxml.Kind) bool {
	return kind == btpxml.Confirm || kind == btpxml.ConfirmOnePhase || kind == btpxml.Cancel
}

// answered returns the index of the send that a message answers.
func (e *envelope) answered(m btpxml.Message) (int, bool) {
	if m.InferiorID == "" {
		return 0, len(e.sends) == 1 && (m.Kind == btpxml.Fault || m.Kind == btpxml.Status)
	}
	i, ok := e.last[m.InferiorID]
	return i, ok
}

func faultError(fault btpxml.Message) error {
	if fault.FaultText == "" {
		return fmt.Errorf("FAULT/%s", fault.FaultType)
	}
	return fmt.Errorf("FAULT/%s: %s", fault.FaultType, fault.FaultText)
}

func shortened(m btpxml.Message) btpxml.Message {
	for _, text := range []*string{&m.FaultText, &m.FaultData} {
		if len(*text) > maxFaultBytes {
			*text = strings.ToValidUTF8((*text)[:maxFaultBytes], "") + "…"
		}
	}
	return m
}

// sizedReceipt is a message's Receipt or a call's Result, and knows how much of a Report it takes.
type sizedReceipt struct {
	protocol.Receipt
	result *steps.Result
	bytes  int
}

// sized also turns answers that no Report could hold into an error.
func sized(r protocol.Receipt) sizedReceipt {
	data, err := json.Marshal(r)
	if len(r.Answers) > 0 && (err != nil || len(data) > maxReceiptBytes) {
		r.Answers = nil
		r.Error = fmt.Sprintf("the answers cannot be stored within the limit of %d bytes", maxReceiptBytes)
		return sized(r)
	}
	return sizedReceipt{Receipt: r, bytes: len(data) + len(",")}
}

func sizedResult(result steps.Result) sizedReceipt {
	data, _ := json.Marshal(result) // its offer has been read as JSON
	return sizedReceipt{result: &result, bytes: len(data) + len(",")}
}

// fillReport takes receipts from the front while they fit.
func fillReport(receipts []sizedReceipt) (report Report, rest []sizedReceipt) {
	bytes := len(`{"receipts":[],"results":[],"sentOnce":true}`)
	for i, r := range receipts {
		if bytes += r.bytes; bytes > maxReportBytes && i > 0 {
			return report, receipts[i:]
		}
		if r.result != nil {
			report.Results = append(report.Results, *r.result)
		} else {
			report.Receipts = append(report.Receipts, r.Receipt)
		}
	}
	return report, nil
}
