package api

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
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

// offerLine is one field of an Inferior's offer, or one of an application's qualifiers.
type offerLine struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// searchInferiors returns the Inferiors that a search finds, with those in trouble first.
func searchInferiors(all []btp.InferiorStatus, p *parameters) (found []btp.InferiorStatus) {
	search := payload.Fold(strings.TrimSpace(p.Get("search")))
	state := btpxml.State(p.Get("state"))
	var untroubled []btp.InferiorStatus
	for _, i := range all {
		switch {
		case state != "" && i.Status != state:
		case search != "" && !strings.Contains(payload.Fold(i.Name+"\n"+i.ID+"\n"+i.Address), search):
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
		if node := identifier.Locate(i.ID); node != i.ID {
			view.Node = node
		}
		view.Offer = offerLines(i.Offer, view.Qualifiers)
		views = append(views, view)
	}
	return from, views
}

// offerLines leaves out the standard qualifiers, which have fields of their own.
func offerLines(offer json.RawMessage, qualifiers btpxml.Qualifiers) (lines []offerLine) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(offer, &fields) != nil && offer != nil {
		fields = map[string]json.RawMessage{string(steps.Offer): offer}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		text := string(fields[name])
		_ = json.Unmarshal(fields[name], &text) // a string loses its quotes, and anything else stays JSON
		lines = append(lines, offerLine{name, text})
	}
	for _, q := range qualifiers {
		holdsOffer := offer != nil && q.Namespace() == btpxml.ExtensionNamespace && q.Name() == string(steps.Offer)
		if !q.Standard() && !holdsOffer {
			lines = append(lines, offerLine{q.Name(), strings.Join(strings.Fields(q.Text()), " ")})
		}
	}
	return lines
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
