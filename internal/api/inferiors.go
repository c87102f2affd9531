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
	// Label is the name, or what stands for it if there is none or it is not the only one.
	Label      string      `json:"label"`
	Branch     branchState `json:"branch,omitempty"`
	Offer      []line      `json:"offer,omitempty"`
	Selectable bool        `json:"selectable,omitempty"`
}

func labelOf(i btp.InferiorStatus, labels map[string]string) string {
	return cmp.Or(labels[i.ID], i.Name, i.ID)
}

// line is one field of an offer or of terms, or one of an application's qualifiers.
type line struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

// inferiorFilter picks some of a node's Inferiors. The zero value picks all.
type inferiorFilter struct {
	// search is folded.
	search string
	state  btpxml.State
	from   int
}

func readInferiorFilter(p *parameters) inferiorFilter {
	search := view.Fold(strings.TrimSpace(p.Get("search")))
	return inferiorFilter{search: search, state: btpxml.State(p.Get("state")), from: p.count("from")}
}

func (f inferiorFilter) finds(i btp.InferiorStatus, label string) bool {
	if f.search == "" || strings.Contains(view.Fold(i.ID+"\n"+i.Address), f.search) {
		return true
	}
	// Single words are not looked for in identifiers and addresses, where a few digits are nearly always found.
	label = view.Fold(label)
	return !slices.ContainsFunc(strings.Fields(f.search), func(word string) bool { return !strings.Contains(label, word) })
}

// apply returns the Inferiors that the filter picks. If they may take several pages, those in trouble come first.
func (f inferiorFilter) apply(all []btp.InferiorStatus, labels map[string]string) (found []btp.InferiorStatus) {
	var untroubled []btp.InferiorStatus
	for _, i := range all {
		switch {
		case f.state != "" && i.Status != f.state, !f.finds(i, labelOf(i, labels)):
		case len(all) > inferiorsPerPage && cmp.Or(i.Trouble, i.Delivery.LastError) != "" && !i.Resolved:
			found = append(found, i)
		default:
			untroubled = append(untroubled, i)
		}
	}
	return append(found, untroubled...)
}

// pageOf gives the last page for a position past the end, since a search finds fewer as states change.
func pageOf(found []btp.InferiorStatus, from int, labels map[string]string) (int, []inferiorView) {
	if from >= len(found) {
		from = max(len(found)-1, 0) / inferiorsPerPage * inferiorsPerPage
	}
	views := []inferiorView{}
	for _, i := range found[from:min(from+inferiorsPerPage, len(found))] {
		shown := inferiorView{InferiorStatus: i, Label: labelOf(i, labels), Selectable: i.Allowed.Select}
		shown.Qualifiers = withoutKey(i.Qualifiers)
		shown.Offer = linesOf(steps.Offer, i.Offer, shown.Qualifiers)
		views = append(views, shown)
	}
	return from, views
}

// linesOf returns the fields of an offer or of terms, and then the qualifiers. It leaves out the standard ones,
// which have fields of their own.
func linesOf(kind steps.Value, value json.RawMessage, qualifiers btpxml.Qualifiers) (lines []line) {
	var fields map[string]json.RawMessage
	if json.Unmarshal(value, &fields) != nil && value != nil {
		fields = map[string]json.RawMessage{string(kind): value}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		text := string(fields[name])
		_ = json.Unmarshal(fields[name], &text) // a string loses its quotes, and anything else stays JSON
		lines = append(lines, line{name, text})
	}
	for _, q := range qualifiers {
		holdsValue := value != nil && q.Namespace() == btpxml.ExtensionNamespace && q.Name() == string(kind)
		if !q.Standard() && !holdsValue {
			lines = append(lines, line{q.Name(), strings.Join(strings.Fields(q.Text()), " ")})
		}
	}
	return lines
}

type selectableList struct {
	Inferiors []string `json:"inferiors"`
	Labels    []string `json:"labels"`
}

// selectable lets a page select more Inferiors than it shows, and still name each one.
func (s *server) selectable(r *http.Request) (selectableList, error) {
	p := readParameters(r, "search", "state")
	filter := readInferiorFilter(p)
	record, err := s.loadRequested(r, p)
	if err != nil {
		return selectableList{}, err
	}
	list := selectableList{Inferiors: []string{}, Labels: []string{}}
	labels := record.Node.Labels()
	for _, i := range filter.apply(record.Status().Inferiors, labels) {
		if i.Allowed.Select {
			list.Inferiors = append(list.Inferiors, i.ID)
			list.Labels = append(list.Labels, labelOf(i, labels))
		}
	}
	return list, nil
}
