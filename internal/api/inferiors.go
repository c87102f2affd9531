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
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// inferiorsPerPage keeps a page light, however many Inferiors its node has.
const inferiorsPerPage = 50

type inferiorView struct {
	btp.InferiorStatus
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
	search := view.Fold(strings.TrimSpace(p.Get("search")))
	state := btpxml.State(p.Get("state"))
	var untroubled []btp.InferiorStatus
	for _, i := range all {
		switch {
		case state != "" && i.Status != state:
		case search != "" && !strings.Contains(view.Fold(i.Name+"\n"+i.ID+"\n"+i.Address), search):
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
		shown := inferiorView{InferiorStatus: i, Selectable: i.Allowed.Select}
		shown.Qualifiers = withoutKey(i.Qualifiers)
		shown.Offer = offerLines(i.Offer, shown.Qualifiers)
		views = append(views, shown)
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
		if i.Allowed.Select {
			ids = append(ids, i.ID)
		}
	}
	return selectableList{ids}, nil
}
