package api

import (
	"net/http"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// overview is a btp.Status as a page of the console needs it.
type overview struct {
	btp.Status
	Type    btpxml.TransactionType `json:"type,omitempty"`
	Allowed allowedActions         `json:"allowed"`
	// Interrupted says that the workflow was ended early. Any action runs it again, and cancels if it still can.
	Interrupted bool   `json:"interrupted,omitempty"`
	WorkflowURL string `json:"workflowUrl,omitempty"`

	// Inferiors is the page that starts at From, of the Matching ones among Total.
	Inferiors []inferiorView       `json:"inferiors"`
	From      int                  `json:"from"`
	Matching  int                  `json:"matching"`
	Total     int                  `json:"total"`
	Tally     map[btpxml.State]int `json:"tally"`

	Journal *journalView `json:"journal,omitempty"`
}

// allowedActions says which actions are worth offering. The node has the last word.
type allowedActions struct {
	Prepare bool `json:"prepare"`
	Confirm bool `json:"confirm"`
	Cancel  bool `json:"cancel"`
	// Select is for a cohesion whose confirm-set is still open.
	Select  bool `json:"select"`
	Retry   bool `json:"retry"`
	Resolve bool `json:"resolve"`
	// Settle is for a lost transaction whose outcome has not been stated, and Clear for the alarm.
	Settle   bool `json:"settle"`
	Clear    bool `json:"clear"`
	Download bool `json:"download"`
}

func allowedActionsOf(record gateway.Record) allowedActions {
	n := record.Node
	switch {
	case payload.IsAlarmID(n.ID):
		return allowedActions{Clear: true}
	case record.Interrupted:
		return allowedActions{Retry: true, Download: true}
	case n.AwaitsSettlement():
		return allowedActions{Settle: true}
	}
	open := n.State() == btpxml.StateActive
	return allowedActions{
		Prepare: open && len(n.Inferiors) > 0, Confirm: open && n.Up == nil, Select: open && n.Type == btpxml.Cohesion,
		Cancel: open || (n.Up != nil && n.State() == btpxml.StatePreparing),
		Retry:  !n.NextSend().IsZero() || slices.ContainsFunc(n.Inferiors, hasFailedStep), Resolve: n.Unresolved(),
		Download: n.Loss == nil && len(n.Descriptions) == 0 && n.ContextID == "",
	}
}

func hasFailedStep(r *protocol.Relationship) bool {
	return r.Steps != nil && r.Delivery.Kind != "" && r.Delivery.Error != ""
}

func (s *server) overview(r *http.Request) (overview, error) {
	p := readParameters(r, "search", "state", "from", "messages")
	from := p.count("from")
	withMessages := p.flag("messages")
	record, err := s.loadRequested(r, p)
	if err != nil {
		return overview{}, err
	}
	status := record.Status()
	status.Signals = nil // the journal has their replies, less the secrets
	view := overview{
		Status: status, Type: record.Node.Type, Allowed: allowedActionsOf(record), Interrupted: record.Interrupted,
		Total: len(status.Inferiors), Tally: map[btpxml.State]int{}, WorkflowURL: s.Gateway.WorkflowURL(r.Context(), status.ID),
	}
	if record.Node.Loss != nil {
		view.Type = "" // it was lost with the record
	}
	for _, inferior := range status.Inferiors {
		view.Tally[inferior.Status]++
	}
	found := searchInferiors(status.Inferiors, p)
	view.Matching = len(found)
	view.From, view.Inferiors = pageOf(found, from)
	if withMessages {
		view.Journal = journalOf(record)
	}
	return view, nil
}
