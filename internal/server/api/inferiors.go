package api

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// inferiorsPerPage keeps a page light, however many Inferiors its node has.
const inferiorsPerPage = 50

type inferiorView struct {
	btp.InferiorStatus
	// Node is the superior-identifier of an Inferior that is an inner node, here or at another coordinator.
	Node       string      `json:"node,omitempty"`
	Offer      []offerLine `json:"offer,omitempty"`
	Selectable bool        `json:"selectable,omitempty"`
}

// offerLine is one of an application's qualifiers.
type offerLine struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// searchInferiors returns the Inferiors that a search finds, with those in trouble first.
func searchInferiors(all []btp.InferiorStatus, p *parameters) (found []btp.InferiorStatus) {
	search := strings.ToLower(strings.TrimSpace(p.Get("search")))
	state := btpxml.State(p.Get("state"))
	var untroubled []btp.InferiorStatus
	for _, i := range all {
		switch {
		case state != "" && i.Status != state:
		case search != "" && !strings.Contains(strings.ToLower(i.Name+"\n"+i.ID+"\n"+i.Address), search):
		case len(all) > inferiorsPerPage && cmp.Or(i.Trouble, i.Delivery.LastError) != "" && !i.Resolved:
			found = append(found, i)
		default:
			untroubled = append(untroubled, i)
		}
	}
	return append(found, untroubled...)
}

// pageOf gives the last page for a position past the end, since a search finds fewer as states change.
func pageOf(found []btp.InferiorStatus, from int) (int, []inferiorView) {
	if from >= len(found) {
		from = max(len(found)-1, 0) / inferiorsPerPage * inferiorsPerPage
	}
	views := []inferiorView{}
	for _, i := range found[from:min(from+inferiorsPerPage, len(found))] {
		view := inferiorView{InferiorStatus: i, Selectable: canBeSelected(i)}
		view.Qualifiers = withoutKey(i.Qualifiers)
		if node := protocol.Locate(i.ID); node != i.ID {
			view.Node = node
		}
		for _, q := range view.Qualifiers {
			if !q.Standard() {
				view.Offer = append(view.Offer, offerLine{q.Name(), strings.Join(strings.Fields(q.Text()), " ")})
			}
		}
		views = append(views, view)
	}
	return from, views
}

func canBeSelected(i btp.InferiorStatus) bool {
	return slices.Contains([]btpxml.State{
		btpxml.StateActive, btpxml.StatePreparing, btpxml.StatePrepared, btpxml.StateAutonomouslyConfirmed,
	}, i.Status)
}

type selectableList struct {
	Inferiors []string `json:"inferiors"`
}

// selectable lets a page select more Inferiors than it shows, and still name each one.
func (s *server) selectable(r *http.Request) (selectableList, error) {
	p := readParameters(r, "search", "state")
	record, err := s.loadRequested(r, p)
	if err != nil {
		return selectableList{}, err
	}
	ids := []string{}
	for _, i := range searchInferiors(record.Status().Inferiors, p) {
		if canBeSelected(i) {
			ids = append(ids, i.ID)
		}
	}
	return selectableList{ids}, nil
}
