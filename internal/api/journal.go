package api

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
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
	// Failed says that the message did not get through, or was refused, and Error says why.
	Failed bool   `json:"failed,omitempty"`
	Error  string `json:"error,omitempty"`

	Party        party  `json:"party"`
	InferiorID   string `json:"inferiorId,omitempty"`
	InferiorName string `json:"inferiorName,omitempty"`

	// Step says that the message only stands for a step's call or answer. Details then holds its terms, offer or
	// reason, and Tries how often Temporal may try its activity.
	Step    bool   `json:"step,omitempty"`
	Shape   string `json:"shape,omitempty"`
	Details []line `json:"details,omitempty"`
	Tries   int    `json:"tries,omitempty"`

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
	labels := record.Node.Labels()
	for at, entry := range kept.Entries {
		view.Entries[at] = entryOf(record.Node, kept.Dropped+at+1, entry)
		view.Entries[at].InferiorName = labels[view.Entries[at].InferiorID]
	}
	markRefused(view.Entries, kept.Entries)
	return view
}

// markRefused marks each message that the node answered with a FAULT. The fate of those that it sent is on record.
func markRefused(views []entryView, entries []journal.Entry) {
	for at, entry := range entries {
		if !entry.Sent || entry.Message.Kind != btpxml.Fault {
			continue
		}
		for earlier := at - 1; earlier >= 0; earlier-- {
			if view := &views[earlier]; !view.Sent && view.Party == views[at].Party && view.InferiorID == views[at].InferiorID {
				view.Failed, view.Error = true, cmp.Or(entry.Message.FaultText, string(entry.Message.FaultType))
				break
			}
		}
	}
}

func entryOf(n *protocol.Node, number int, entry journal.Entry) entryView {
	m := withoutSecrets(entry.MessageOf(n))
	view := entryView{
		Number: number, At: entry.At, Sent: entry.Sent, Kind: m.Kind, Summary: summary(m), Party: partyOf(n, m),
		Failed: entry.Error != "", Error: entry.Error, Tries: entry.Tries, Abridged: entry.Abridged,
	}
	if protocol.Extends(m) {
		view.Kind = journal.Extend
		view.Summary = strings.Replace(view.Summary, m.Kind.Name(), btp.SignalExtend, 1)
	}
	if view.Party == inferior {
		view.InferiorID = m.InferiorID
		if r := n.Find(m.InferiorID); r != nil && r.Steps != nil {
			view.Step, view.Shape, view.Details = true, r.Steps.Shape.String(), detailsOf(entry)
		}
	}
	if data, err := btpxml.MarshalMessage(m); err == nil {
		view.XML = string(btpxml.Indent(data))
	}
	return view
}

func detailsOf(entry journal.Entry) []line {
	value := steps.Offer
	if entry.Sent {
		value = steps.Terms
	}
	return linesOf(value, value.In(entry.Message.Qualifiers), entry.Message.Qualifiers)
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
