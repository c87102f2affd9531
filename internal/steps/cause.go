package steps

import (
	"encoding/json"

	"github.com/temporal-btp/btp/btpxml"
)

// MaxDetailsBytes bounds the details of an error, which the node keeps until the end.
const MaxDetailsBytes = 2 << 10

// CauseValue goes in the status-item of an Inferior that refused or is in hazard, and on the TRANSACTION_CANCELLED
// that an Inferior brought about. Its value is a Blame.
const CauseValue Value = "cause"

// Cause is what a step's error says beside its text, so that a program can tell one error from another.
type Cause struct {
	Type string `json:"type,omitempty"`
	// Details is a JSON array.
	Details json.RawMessage `json:"details,omitempty"`
}

// Blame is a Cause with the Inferior that gave it. In a status-item, which names the Inferior itself, it has only
// the Cause.
type Blame struct {
	InferiorID string `json:"id,omitempty"`
	Name       string `json:"name,omitempty"`
	Reason     string `json:"reason,omitempty"`
	Cause
}

// Qualifiers returns the qualifier that holds the Blame. If that would be too large, the details are left out.
func (b Blame) Qualifiers() btpxml.Qualifiers {
	for range 2 {
		data, _ := json.Marshal(b) // details that are not JSON give no data, which Qualifier refuses
		if q, err := CauseValue.Qualifier(data); err == nil {
			return btpxml.Qualifiers{q}
		}
		b.Details = nil
	}
	return nil
}

// Qualifiers returns the qualifier for a status-item, unless the Cause is zero.
func (c Cause) Qualifiers() btpxml.Qualifiers {
	if c.Type == "" && c.Details == nil {
		return nil
	}
	return Blame{Cause: c}.Qualifiers()
}

// BlameIn returns the Blame among some qualifiers. It is zero if there is none.
func BlameIn(qualifiers btpxml.Qualifiers) Blame {
	var blame Blame
	if json.Unmarshal(CauseValue.In(qualifiers), &blame) != nil {
		return Blame{}
	}
	return blame
}
