package journal

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// maxErrorRunes bounds an error, part of which a peer writes.
const maxErrorRunes = 300

// AddSend records a message that the node hands to its courier.
func (j *Journal) AddSend(now time.Time, send protocol.Send) {
	for _, m := range send.Message.Members() {
		j.add(Entry{At: now, Sent: true, Message: m, Link: send.Link})
	}
}

// AddReceipt records what became of a message, and the answers to it.
func (j *Journal) AddReceipt(now time.Time, receipt protocol.Receipt) {
	if problem := receipt.Problem(); problem != "" {
		j.fail(j.lastSent(receipt.Link, receipt.Kind, len(j.Entries)), problem)
	}
	j.Add(now, false, receipt.Answers...)
}

// Withdraw takes back a message that the courier left out, since the one before it was still in flight. If that
// one left from a workflow task that was lost, it is not in the journal, and this entry stands for it.
func (j *Journal) Withdraw(link string, kind btpxml.Kind) {
	last := j.lastSent(link, kind, len(j.Entries))
	if earlier := j.lastSent(link, kind, last); earlier >= 0 && j.Entries[earlier].Error == "" {
		j.Bytes -= j.Entries[last].size()
		j.Entries = slices.Delete(j.Entries, last, last+1)
	}
}

// AddCall records a step's call as the message that it stands for, with its terms. The call's URL, headers and
// data may be secret, and are left out.
func (j *Journal) AddCall(now time.Time, call steps.Call, terms btpxml.Qualifiers) {
	entry := Entry{
		At: now, Sent: true, Link: call.InferiorID,
		Message: btpxml.Message{Kind: btpxml.Kind(call.Step), InferiorID: call.InferiorID},
	}
	if call.Step != steps.Prepare {
		entry.Message.Qualifiers = terms
	}
	if call.Activity != nil && call.Activity.Tries > 1 {
		entry.Tries = call.Activity.Tries
	}
	j.add(entry)
}

// FailCall records that a call has gone wrong.
func (j *Journal) FailCall(result steps.Result) {
	j.fail(j.lastSent(result.InferiorID, btpxml.Kind(result.Step), len(j.Entries)), cmp.Or(result.Error, string(result.Verdict)))
}

// lastSent returns the position of the latest message of a kind on a link, before some position, or -1.
func (j *Journal) lastSent(link string, kind btpxml.Kind, before int) int {
	for at := before - 1; at >= 0; at-- {
		if entry := &j.Entries[at]; entry.Link == link && entry.Message.Kind == kind {
			return at
		}
	}
	return -1
}

func (j *Journal) fail(at int, problem string) {
	if at < 0 {
		return
	}
	entry := &j.Entries[at]
	j.Bytes -= len(entry.Error)
	entry.Error = fmt.Sprintf("%.*s", maxErrorRunes, problem)
	j.Bytes += len(entry.Error)
	j.makeRoom()
}
