package api

import (
	"net/http"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
)

type journalView struct {
	Entries []entryView `json:"entries"`
	// Dropped counts the earlier messages, which the node no longer has.
	Dropped int `json:"dropped"`
}

// party is the side of a node that a message came from or went to.
type party string

const (
	application party = "application"
	superior    party = "superior"
	inferior    party = "inferior"
)

type entryView struct {
	// Number counts from the node's first message, so it stays the same as earlier ones are dropped.
	Number  int         `json:"number"`
	At      time.Time   `json:"at"`
	Sent    bool        `json:"sent"`
	Kind    btpxml.Kind `json:"kind"`
	Summary string      `json:"summary"`
	// Failed says that the message did not get through, or was refused.
	Failed bool `json:"failed,omitempty"`

	Party        party  `json:"party"`
	InferiorID   string `json:"inferiorId,omitempty"`
	InferiorName string `json:"inferiorName,omitempty"`

	// XML is empty if what is left of an Abridged message is not a valid one.
	XML      string `json:"xml,omitempty"`
	Abridged bool   `json:"abridged,omitempty"`
}

func (s *server) journal(r *http.Request) (*journalView, error) {
	record, err := s.loadRequested(r, readParameters(r))
	if err != nil {
		return nil, err
	}
	return journalOf(record), nil
}

func journalOf(record gateway.Record) *journalView {
	kept := record.Log.Journal
	view := &journalView{Entries: make([]entryView, len(kept.Entries)), Dropped: kept.Dropped}
	for at, entry := range kept.Entries {
		view.Entries[at] = entryOf(record.Node, kept.Dropped+at+1, entry)
	}
	markFailures(record.Node, view.Entries)
	return view
}

// markFailures judges each message by what came next between the same two parties: a FAULT, a repeat of
// it with no answer in between, or nothing but an error that still stands.
func markFailures(n *protocol.Node, entries []entryView) {
	type peer struct {
		party party
		id    string
	}
	following := map[peer]entryView{}
	for at, entry := range slices.Backward(entries) {
		key := peer{party: entry.Party}
		if entry.Party == inferior {
			key.id = entry.InferiorID
		}
		next, followed := following[key]
		switch {
		case followed && next.Kind == btpxml.Fault:
			entries[at].Failed = next.Sent != entry.Sent
		case !entry.Sent || entry.Party == application:
		case followed:
			// An inner node repeats PREPARED as a reminder, however well it got through.
			entries[at].Failed = next.Sent && next.Kind == entry.Kind && entry.Kind != btpxml.Prepared
		case entry.Party == superior:
			entries[at].Failed = n.Up.Delivery.Error != ""
		default:
			r := n.Find(entry.InferiorID)
			entries[at].Failed = r != nil && (r.Delivery.Error != "" || r.GaveUp)
		}
		following[key] = entry
	}
}

func entryOf(n *protocol.Node, number int, entry journal.Entry) entryView {
	m := withoutSecrets(entry.MessageOf(n))
	view := entryView{
		Number: number, At: entry.At, Sent: entry.Sent, Kind: m.Kind, Summary: summary(m), Party: partyOf(n, m), Abridged: entry.Abridged,
	}
	if view.Party == inferior {
		view.InferiorID = m.InferiorID
		if r := n.Find(m.InferiorID); r != nil {
			view.InferiorName = r.EnrolQualifiers.InferiorName()
		}
	}
	if data, err := btpxml.MarshalMessage(m); err == nil {
		view.XML = string(btpxml.Indent(data))
	}
	return view
}

// summary leaves out the standard qualifiers, which would crowd an offer off its arrow.
func summary(m btpxml.Message) string {
	m.Qualifiers = slices.DeleteFunc(slices.Clone(m.Qualifiers), btpxml.Qualifier.Standard)
	return m.String()
}

func partyOf(n *protocol.Node, m btpxml.Message) party {
	switch {
	case m.InferiorID == "" || m.Kind == btpxml.Begun:
		return application
	case n.Up != nil && m.InferiorID == n.Up.ID:
		return superior
	case m.Kind == btpxml.Fault && n.Find(m.InferiorID) == nil && m.FaultType == btpxml.FaultInvalidInferior:
		return application // its list named a stranger
	default:
		return inferior
	}
}
