package api

import (
	"context"
	"net/http"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
)

// overview is a node, and what is around it, as a page of the console needs them.
type overview struct {
	nodePage
	Journal *journalView `json:"journal,omitempty"`

	// Above starts with the node's Superior. Below holds the inner nodes under it, level by level, and Unread
	// counts those that it lacks although they may be here.
	Above  []ancestor `json:"above,omitempty"`
	Below  []nodePage `json:"below,omitempty"`
	Unread int        `json:"unread,omitempty"`
}

// nodePage is a btp.Status with one page of its Inferiors.
type nodePage struct {
	btp.Status
	// Interrupted says that the workflow was ended early. Any action runs it again, and cancels if it still can.
	Interrupted bool   `json:"interrupted,omitempty"`
	WorkflowURL string `json:"workflowUrl,omitempty"`
	Deeds       []deed `json:"deeds,omitempty"`

	// Inferiors is the page that starts at From, of the Matching ones among Total.
	Inferiors []inferiorView       `json:"inferiors"`
	From      int                  `json:"from"`
	Matching  int                  `json:"matching"`
	Total     int                  `json:"total"`
	Tally     map[btpxml.State]int `json:"tally"`
}

func (s *server) overview(r *http.Request) (overview, error) {
	p := readParameters(r, "search", "state", "from", "messages", "tree")
	filter := readInferiorFilter(p)
	withMessages, withTree := p.flag("messages"), p.flag("tree")
	record, err := s.loadRequested(r, p)
	if err != nil {
		return overview{}, err
	}
	page := overview{nodePage: nodePageOf(r.Context(), record, filter)}
	page.WorkflowURL = s.Gateway.WorkflowURL(r.Context(), page.ID)
	if withMessages {
		page.Journal = journalOf(record)
	}
	if withTree {
		s.addTree(r.Context(), &page, record.Node)
	}
	return page, nil
}

func nodePageOf(ctx context.Context, record gateway.Record, filter inferiorFilter) nodePage {
	status := statusFor(ctx, record)
	status.Signals = nil // the journal has their replies, less the secrets
	labels := record.Node.Labels()
	page := nodePage{
		Status: status, Interrupted: record.Interrupted, Deeds: deedsOf(status, labels),
		Total: len(status.Inferiors), Tally: map[btpxml.State]int{},
	}
	for _, inferior := range status.Inferiors {
		page.Tally[inferior.Status]++
	}
	found := filter.apply(status.Inferiors, labels)
	page.Matching = len(found)
	page.From, page.Inferiors = pageOf(found, filter.from, labels)
	return page
}
