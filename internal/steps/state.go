package steps

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// State returns the state in which a step leaves the hold if it succeeds.
func (s Step) State() Verdict {
	switch s {
	case Prepare:
		return Held
	case Confirm:
		return Confirmed
	default:
		return Cancelled
	}
}

// State returns the Verdict, with the state that the step asked for in place of Done.
func (r Result) State() Verdict {
	if r.Verdict == Done {
		return r.Step.State()
	}
	return r.Verdict
}

// Report says from outside what state an Inferior's hold is in. Its JSON is public.
type Report struct {
	// Inferior is an inferior-identifier.
	Inferior string  `json:"inferior"`
	Is       Verdict `json:"is"`
}

// ReadReport reads and checks a Report. Its error is a *strictjson.Error.
func ReadReport(data json.RawMessage) (Report, error) {
	var report Report
	if err := strictjson.Decode(data, report.Fields()); err != nil {
		return Report{}, err
	}
	return report, report.Check()
}

// Fields is for a reader of its own. Call Check once it is read.
func (r *Report) Fields() strictjson.Fields {
	return strictjson.Fields{"inferior": strictjson.Value(&r.Inferior), "is": strictjson.Value(&r.Is)}
}

// Check says what is wrong with a Report, as a *strictjson.Error.
func (r Report) Check() error {
	switch {
	case r.Inferior == "":
		return strictjson.In("inferior", errMissing)
	case !slices.Contains([]Verdict{Held, Confirmed, Cancelled, Pending, Unknown}, r.Is):
		return strictjson.In("is", errors.New(`must be "held", "confirmed", "cancelled", "pending" or "unknown"`))
	default:
		return strictjson.In("inferior", checkName(r.Inferior))
	}
}
