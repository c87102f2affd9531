package failure

import (
	"errors"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/steps"
)

// maxInferiors bounds those of a mixed outcome, so that the failure stays far within a payload.
const maxInferiors = 100

// record holds all that an error has of package btp. It is stored in histories, and other SDKs read it, so the field
// names are fixed.
type record struct {
	// Kind is the Go name of the gravest of the errors, or "" if there is none.
	Kind string `json:"btpError"`
	// Is holds the names of the sentinels.
	Is       []string           `json:"is,omitempty"`
	Mixed    *mixedRecord       `json:"mixed,omitempty"`
	Refused  *refusedRecord     `json:"refused,omitempty"`
	Inferior *btp.InferiorError `json:"inferior,omitempty"`
}

type mixedRecord struct {
	Inferiors []btpxml.StatusItem `json:"inferiors"`
}

type refusedRecord struct {
	Fault   btpxml.FaultType `json:"fault"`
	Text    string           `json:"text"`
	MovedTo []btpxml.Address `json:"movedTo,omitempty"`
}

// sentinels is in order of gravity.
var sentinels = []struct {
	name string
	err  error
}{
	{"ErrNotKnown", btp.ErrNotKnown}, {"ErrCancelled", btp.ErrCancelled}, {"ErrNoOffers", btp.ErrNoOffers},
	{"ErrEmptySelection", btp.ErrEmptySelection}, {"ErrNoValue", btp.ErrNoValue},
	{"ErrAfterConfirm", ErrAfterConfirm},
}

func recordOf(err error) (r record) {
	var kinds []string
	if mixed, found := errors.AsType[*btp.MixedError](err); found {
		r.Mixed = &mixedRecord{Inferiors: abridge(mixed.Inferiors)}
		kinds = append(kinds, "MixedError")
	}
	if refused, found := errors.AsType[*btp.RefusedError](err); found {
		r.Refused = new(refusedRecord(*refused))
		kinds = append(kinds, "RefusedError")
	}
	for _, sentinel := range sentinels {
		if errors.Is(err, sentinel.err) {
			r.Is = append(r.Is, sentinel.name)
		}
	}
	kinds = append(kinds, r.Is...)
	if errors.As(err, &r.Inferior) {
		kinds = append(kinds, "InferiorError")
	}
	if len(kinds) > 0 {
		r.Kind = kinds[0]
	}
	return r
}

// abridge keeps each Inferior's name and why it is in trouble. It leaves offers out, since a failure does not go
// through the user's codec by default. Of too many Inferiors, those that followed the decision are the first to go.
func abridge(items []btpxml.StatusItem) []btpxml.StatusItem {
	items = slices.Clone(items)
	if len(items) > maxInferiors {
		items = slices.DeleteFunc(items, func(item btpxml.StatusItem) bool {
			return !slices.Contains(troubledStates, item.State)
		})
		items = items[:min(len(items), maxInferiors)]
	}
	for at, item := range items {
		items[at].Qualifiers = slices.DeleteFunc(slices.Clone(item.Qualifiers), func(q btpxml.Qualifier) bool {
			explains := q.Namespace() == btpxml.ExtensionNamespace &&
				(q.Name() == "reason" || q.Name() == string(steps.CauseValue))
			return !explains && btpxml.Qualifiers{q}.InferiorName() == ""
		})
	}
	return items
}

var troubledStates = []btpxml.State{
	btpxml.StateHazard, btpxml.StateCancelContradiction, btpxml.StateConfirmContradiction,
}

// errors returns the errors that the record was made of.
func (r record) errors() error {
	var all []error
	if r.Inferior != nil {
		all = append(all, r.Inferior)
	}
	if r.Mixed != nil {
		all = append(all, &btp.MixedError{Inferiors: r.Mixed.Inferiors})
	}
	if r.Refused != nil {
		all = append(all, new(btp.RefusedError(*r.Refused)))
	}
	for _, sentinel := range sentinels {
		if slices.Contains(r.Is, sentinel.name) {
			all = append(all, sentinel.err)
		}
	}
	return errors.Join(all...)
}
