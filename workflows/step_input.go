package workflows

import (
	"cmp"
	"encoding/json"
	"fmt"

	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

// PrepareInput is the argument of a prepare, do or final activity. A step may run more than once, so key its effects by ID.
type PrepareInput[Data any] struct {
	// ID is the inferior-identifier.
	ID   string `json:"id"`
	Data Data   `json:"data"`
	// Earlier holds the offers of the steps that this one comes after.
	Earlier Earlier `json:"earlier,omitzero"`
	unread  unreadValues
}

// ConfirmInput is the argument of a confirm activity.
type ConfirmInput[Data, Offer any] struct {
	// ID is the inferior-identifier.
	ID   string `json:"id"`
	Data Data   `json:"data"`
	// Offer is what the prepare activity returned.
	Offer Offer `json:"offer"`
	// OfferAbridged says that the offer was too large to keep, and has only its short fields, if it is a struct or map.
	OfferAbridged bool  `json:"offerAbridged,omitempty"`
	Terms         Terms `json:"terms,omitempty"`
	// Earlier holds the offers of the steps that this one comes after.
	Earlier Earlier `json:"earlier,omitzero"`
	unread  unreadValues
}

// CancelInput is the argument of a cancel or undo activity.
type CancelInput[Data, Offer any] struct {
	// ID is the inferior-identifier.
	ID   string `json:"id"`
	Data Data   `json:"data"`
	// Prepared says that the prepare activity returned Offer. If it is false, that activity failed, and may
	// still have done part of its work.
	Prepared bool  `json:"prepared"`
	Offer    Offer `json:"offer"`
	// OfferAbridged says that the offer was too large to keep, and has only its short fields, if it is a struct or map.
	OfferAbridged bool  `json:"offerAbridged,omitempty"`
	Terms         Terms `json:"terms,omitempty"`
	// Earlier holds the offers of the steps that this one comes after.
	Earlier Earlier `json:"earlier,omitzero"`
	unread  unreadValues
}

// Earlier holds the offers of those Inferiors that [Handle.After] named, and that are prepared. Read one with a [Ref].
type Earlier struct {
	// offers is a JSON object, by name. As a string, it leaves a step's argument comparable.
	offers string
	// foreign is set if some offer needs the worker's data converter.
	foreign *converter.DataConverter
}

// MarshalJSON writes the offers as they came.
func (e Earlier) MarshalJSON() ([]byte, error) { return []byte(cmp.Or(e.offers, "null")), nil }

// UnmarshalJSON keeps a copy of data.
func (e *Earlier) UnmarshalJSON(data []byte) error {
	*e = Earlier{offers: string(data)}
	return nil
}

// Ref is the name of an Inferior, with the type of its offer. Put [Handle.Ref] in the data of a step that comes after
// that Inferior, and the compiler checks that the two agree.
type Ref[Offer any] string

// Offer returns the Inferior's offer, or [btp.ErrNoValue] if it is not prepared or the step does not come after it.
//
//workflowcheck:ignore
func (r Ref[Offer]) Offer(earlier Earlier) (offer Offer, err error) {
	var offers map[string]json.RawMessage
	_ = json.Unmarshal([]byte(earlier.offers), &offers) // with no earlier offers, there is no JSON
	data := offers[string(r)]
	switch foreign := jsonvalue.ForeignIn(data); {
	case strictjson.IsNull(data):
		return offer, fmt.Errorf("%w as the offer of %q", btp.ErrNoValue, string(r))
	case foreign != nil && earlier.foreign != nil:
		err = uservalue.Decode(*earlier.foreign, foreign, &offer)
		return offer, err
	default:
		return btp.OfferOf[Offer](btp.InferiorStatus{Offer: data})
	}
}

// Terms is the JSON that the Terminator gave one Inferior with [btp.Selection.WithTerms].
type Terms json.RawMessage

// Get decodes the terms, or returns [btp.ErrNoValue]. A number that is left untyped is a json.Number.
//
//workflowcheck:ignore
func (t Terms) Get(valuePtr any) error {
	if len(t) == 0 || string(t) == "null" {
		return btp.ErrNoValue
	}
	if err := jsonvalue.Decode(t, valuePtr); err != nil {
		return fmt.Errorf("btp: %w", err)
	}
	return nil
}

// MarshalJSON writes the terms as they are.
func (t Terms) MarshalJSON() ([]byte, error) { return json.RawMessage(t).MarshalJSON() }

// UnmarshalJSON keeps a copy of data.
func (t *Terms) UnmarshalJSON(data []byte) error { return (*json.RawMessage)(t).UnmarshalJSON(data) }
