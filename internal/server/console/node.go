package console

import (
	"net/http"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
)

// nodeView is a btp.Status as a page needs it.
type nodeView struct {
	btp.Status
	Type    btpxml.TransactionType `json:"type"`
	Allowed allowed                `json:"allowed"`
	// Interrupted says that the workflow was ended early. Any action runs it again, and cancels if it still can.
	Interrupted bool `json:"interrupted,omitempty"`

	// Inferiors is the page that starts at From, of the Matching ones among Total.
	Inferiors []inferiorView       `json:"inferiors"`
	From      int                  `json:"from"`
	Matching  int                  `json:"matching"`
	Total     int                  `json:"total"`
	Tally     map[btpxml.State]int `json:"tally"`

	Journal *journalView `json:"journal,omitempty"`
}

// allowed says which actions are worth offering. The node has the last word.
type allowed struct {
	Prepare bool `json:"prepare"`
	Confirm bool `json:"confirm"`
	Cancel  bool `json:"cancel"`
	// Select is for a cohesion whose confirm-set is still open.
	Select  bool `json:"select"`
	Retry   bool `json:"retry"`
	Resolve bool `json:"resolve"`
}

func allowedBy(record gateway.Record) allowed {
	n := record.Node
	if record.Interrupted {
		return allowed{Retry: true}
	}
	open := n.State() == btpxml.StateActive
	return allowed{
		Prepare: open && len(n.Inferiors) > 0, Confirm: open && n.Up == nil, Select: open && n.Type == btpxml.Cohesion,
		Cancel: open || (n.Up != nil && n.State() == btpxml.StatePreparing),
		Retry:  !n.NextSend().IsZero(), Resolve: n.Unresolved() && n.Move == nil,
	}
}

func (c *console) load(r *http.Request, p *parameters) (gateway.Record, error) {
	id := p.node()
	if p.err != nil {
		return gateway.Record{}, p.err
	}
	return c.Gateway.Load(r.Context(), id)
}

func (c *console) show(r *http.Request) (nodeView, error) {
	p := readParameters(r, "id", "search", "state", "from", "messages")
	from, withMessages := p.count("from"), p.flag("messages")
	record, err := c.load(r, p)
	if err != nil {
		return nodeView{}, err
	}
	status := record.Status()
	status.Signals = nil // the journal has their replies, less the secrets
	view := nodeView{
		Status: status, Type: record.Node.Type, Allowed: allowedBy(record), Interrupted: record.Interrupted,
		Total: len(status.Inferiors), Tally: map[btpxml.State]int{},
	}
	for _, inferior := range status.Inferiors {
		view.Tally[inferior.Status]++
	}
	found := matching(status.Inferiors, p)
	view.Matching = len(found)
	view.From, view.Inferiors = pageOf(found, from)
	if withMessages {
		view.Journal = journalOf(record)
	}
	return view, nil
}

// download is the one answer that keeps the transaction-identifier: an import needs the whole state.
func (c *console) download(w http.ResponseWriter, r *http.Request) {
	document, err := c.snapshot(r)
	if err != nil {
		c.fail(w, r, err)
		return
	}
	w.Header().Set("Content-Type", "application/xml")
	w.Header().Set("Content-Disposition", `attachment; filename="node-state.xml"`)
	_, _ = w.Write(document)
}

func (c *console) snapshot(r *http.Request) ([]byte, error) {
	p := readParameters(r, "id")
	id := p.node()
	if p.err != nil {
		return nil, p.err
	}
	state, err := c.Gateway.Export(r.Context(), id, "")
	if err != nil {
		return nil, err
	}
	return btpxml.MarshalNodeState(state)
}
