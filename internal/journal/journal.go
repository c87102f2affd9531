// Package journal keeps a node's latest messages, and who has done what to it, for people to read. No rule depends
// on it. It is stored in workflow histories, so the JSON fields are fixed.
package journal

import (
	"cmp"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// The journal rides in a workflow's input beside a node of the largest size, and sits in memory for each open
// transaction, so it is small.
const (
	maxJournalBytes = 64 << 10
	maxEntryBytes   = 4 << 10
	maxAbridgedText = 400
)

// Journal holds a node's latest messages.
type Journal struct {
	Entries []Entry `json:"entries,omitempty"`
	// Dropped counts the earlier ones.
	Dropped int `json:"dropped,omitempty"`
	Bytes   int `json:"bytes,omitempty"`
}

// Entry is one message that a node sent or received.
type Entry struct {
	At      time.Time      `json:"at"`
	Sent    bool           `json:"sent,omitempty"`
	Message btpxml.Message `json:"message"`
	// Abridged says that part of a large message is left out.
	Abridged bool `json:"abridged,omitempty"`
	// Link says what the node owed the message to, so that its receipt can find it. For a step's call it is the
	// Inferior's identifier. A reply on a response has none.
	Link string `json:"link,omitempty"`
	// Error says why a message or a call that was sent has failed.
	Error string `json:"error,omitempty"`
	// Tries is how often Temporal may try an activity, if that is more than once.
	Tries int `json:"tries,omitempty"`
}

// MessageOf returns the entry's message as it would be on the wire. A Terminator's request that reaches n
// through Temporal need not name the transaction, whereas its XML must.
func (e Entry) MessageOf(n *protocol.Node) btpxml.Message {
	m := e.Message
	if m.TransactionID == "" && protocol.Sender(m) == protocol.FromTerminator {
		m.TransactionID = cmp.Or(n.TransactionID, n.ID)
	}
	return m
}

// Add records messages, and forgets the oldest to make room.
func (j *Journal) Add(now time.Time, sent bool, messages ...btpxml.Message) {
	for _, group := range messages {
		for _, m := range group.Members() {
			j.add(Entry{At: now, Sent: sent, Message: m})
		}
	}
}

func (j *Journal) add(entry Entry) {
	entry.Message, entry.Abridged = Abridge(entry.Message)
	j.Entries = append(j.Entries, entry)
	j.Bytes += entry.size()
	j.makeRoom()
}

func (j *Journal) makeRoom() {
	for j.Bytes > maxJournalBytes && len(j.Entries) > 1 {
		j.Bytes -= j.Entries[0].size()
		j.Entries = j.Entries[1:]
		j.Dropped++
	}
}

func (e Entry) size() int { return protocol.Size(e.Message) + len(e.Link) + len(e.Error) }

// Abridge cuts a large message down to a few kilobytes, and tells whether it had to.
func Abridge(m btpxml.Message) (btpxml.Message, bool) {
	if protocol.Size(m) <= maxEntryBytes {
		return m, false
	}
	short := btpxml.Message{
		Kind: m.Kind, TransactionID: m.TransactionID, SuperiorID: m.SuperiorID, InferiorID: m.InferiorID,
		TargetID: m.TargetID, ResponderID: m.ResponderID, Type: m.Type, State: m.State, Completion: m.Completion,
		Level: m.Level, ReportHazard: m.ReportHazard, FaultType: m.FaultType,
		FaultText: string([]rune(m.FaultText)[:min(len([]rune(m.FaultText)), maxAbridgedText)]),
	}
	bytesLeft := maxEntryBytes / 2
	for _, item := range m.Inferiors {
		if bytesLeft -= len(item.ID) + protocol.ItemOverhead; bytesLeft < 0 {
			break
		}
		short.Inferiors = append(short.Inferiors, btpxml.Item{ID: item.ID})
	}
	for _, item := range m.Statuses {
		if bytesLeft -= len(item.ID) + protocol.ItemOverhead; bytesLeft < 0 {
			break
		}
		short.Statuses = append(short.Statuses, btpxml.StatusItem{ID: item.ID, State: item.State})
	}
	return short, true
}
