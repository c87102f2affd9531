package btp

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// ErrEmptySelection is the error for a Selection of nobody. It never means All.
var ErrEmptySelection = errors.New("btp: no Inferior is selected")

// Selection says which Inferiors a request is about. The zero value selects nobody.
type Selection struct {
	all   bool
	items []btpxml.Item
	// err is why some terms cannot be sent.
	err error
}

// All selects every Inferior that has not resigned, cancelled or been told to cancel.
func All() Selection { return Selection{all: true} }

// Only selects Inferiors by their identifiers.
func Only(ids ...string) Selection {
	items := make([]btpxml.Item, len(ids))
	for at, id := range ids {
		items[at].ID = id
	}
	return Selection{items: items}
}

// With selects an Inferior, and sends it qualifiers with its outcome. It cannot be combined with
// All; an atom confirms every Inferior whichever are selected.
func (s Selection) With(id string, qualifiers ...btpxml.Qualifier) Selection {
	s.items = slices.Clone(s.items)
	at := slices.IndexFunc(s.items, func(item btpxml.Item) bool { return item.ID == id })
	if at < 0 {
		at = len(s.items)
		s.items = append(s.items, btpxml.Item{ID: id})
	}
	s.items[at].Qualifiers = slices.Concat(s.items[at].Qualifiers, qualifiers)
	return s
}

// WithTerms is With for a value, which the Inferior reads with [TermsOf]. It replaces any earlier terms for
// that Inferior. If the value is not fit for JSON, or is over about 15 KB, the request fails unsent.
//
//workflowcheck:ignore
func (s Selection) WithTerms(id string, terms any) Selection {
	q, err := encodeValue(steps.Terms, terms)
	s = s.With(id)
	s.err = cmp.Or(s.err, err)
	item := &s.items[slices.IndexFunc(s.items, func(item btpxml.Item) bool { return item.ID == id })]
	item.Qualifiers = slices.DeleteFunc(item.Qualifiers, func(earlier btpxml.Qualifier) bool {
		return earlier.Namespace() == q.Namespace() && earlier.Name() == q.Name()
	})
	item.Qualifiers = append(item.Qualifiers, q)
	return s
}

// Items returns the list for a request, which is nil for All.
func (s Selection) Items() ([]btpxml.Item, error) {
	switch {
	case s.err != nil:
		return nil, s.err
	case s.all && len(s.items) > 0:
		return nil, errors.New("btp: All cannot be combined with With: name the Inferiors with Only")
	case !s.all && len(s.items) == 0:
		return nil, ErrEmptySelection
	case slices.ContainsFunc(s.items, func(item btpxml.Item) bool { return slices.Contains(item.Qualifiers, btpxml.Qualifier{}) }):
		return nil, errors.New("btp: a qualifier is the zero Qualifier")
	default:
		return s.items, nil
	}
}

// The signals that a transaction's workflow takes. Each has no payload, a Request, or a string that
// holds the BTP message as XML.
const (
	SignalPrepareInferiors   = "PREPARE_INFERIORS"
	SignalConfirmTransaction = "CONFIRM_TRANSACTION"
	SignalCancelInferiors    = "CANCEL_INFERIORS"
	SignalCancelTransaction  = "CANCEL_TRANSACTION"
)

const (
	// SignalEnlist adds Inferiors whose steps the transaction runs. Its payload is {"inferiors": [...]}.
	SignalEnlist = "ENLIST"
	// SignalReport says what state the hold of such an Inferior is in, as a webhook may have told the application.
	// Its payload is {"inferior": ID, "is": STATE}.
	SignalReport = "REPORT"
	// SignalExtend sets the time limit anew, from now. Its payload is {"timeLimit": "2h"}.
	SignalExtend = "EXTEND"
	// SignalInferiorStatuses is what a transaction that is a child workflow sends its parent, in answer to
	// SignalPrepareInferiors. Its payload is a Status.
	SignalInferiorStatuses = "INFERIOR_STATUSES"
)

// Request is a signal's payload.
type Request struct {
	// Inferiors is All for SignalCancelTransaction.
	Inferiors Selection
	// ReportHazard holds the reply back until every Inferior has answered.
	ReportHazard bool
	// ReplyAddress gets the reply or fault, which also shows in Status.Signals.
	ReplyAddress *btpxml.Address
}

// MarshalJSON writes the payload. It fails for an empty Selection, so that none is ever sent.
func (r Request) MarshalJSON() ([]byte, error) {
	items, err := r.Inferiors.Items()
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(struct {
		Inferiors    []btpxml.Item   `json:"inferiors,omitempty"`
		ReportHazard bool            `json:"reportHazard,omitempty"`
		ReplyAddress *btpxml.Address `json:"replyAddress,omitempty"`
	}{items, r.ReportHazard, r.ReplyAddress})
	if err != nil {
		return nil, fmt.Errorf("btp: %w", err)
	}
	return data, nil
}
