package api

import (
	"net/http"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// overview is a btp.Status as a page of the console needs it.
type overview struct {
	btp.Status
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
	page := overview{
		Status: status, Interrupted: record.Interrupted,
		Total: len(status.Inferiors), Tally: map[btpxml.State]int{}, WorkflowURL: s.Gateway.WorkflowURL(r.Context(), status.ID),
	}
	for _, inferior := range status.Inferiors {
		page.Tally[inferior.Status]++
	}
	found := searchInferiors(status.Inferiors, p)
	page.Matching = len(found)
	page.From, page.Inferiors = pageOf(found, from)
	if withMessages {
		page.Journal = journalOf(record)
	}
	return page, nil
}
