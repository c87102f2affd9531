package workflows

import (
	"encoding/json"
	"fmt"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/jsonvalue"
)

// PrepareInput is the argument of a prepare activity. A step may run more than once, so key its effects by ID.
type PrepareInput[Data any] struct {
	// ID is the inferior-identifier.
	ID   string `json:"id"`
	Data Data   `json:"data"`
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
}

// CancelInput is the argument of a cancel activity.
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
}

// UnmarshalJSON reads the offer as the prepare activity wrote it, even if it is a protocol buffer.
func (in *ConfirmInput[Data, Offer]) UnmarshalJSON(data []byte) error {
	var all CancelInput[Data, Offer]
	err := all.UnmarshalJSON(data)
	*in = ConfirmInput[Data, Offer]{ID: all.ID, Data: all.Data, Offer: all.Offer, OfferAbridged: all.OfferAbridged, Terms: all.Terms}
	return err
}

// UnmarshalJSON reads the offer as the prepare activity wrote it, even if it is a protocol buffer.
func (in *CancelInput[Data, Offer]) UnmarshalJSON(data []byte) error {
	type fields CancelInput[Data, Offer]
	read := struct {
		*fields
		Offer json.RawMessage `json:"offer"`
	}{fields: (*fields)(in)}
	if err := json.Unmarshal(data, &read); err != nil || read.Offer == nil {
		return err
	}
	return jsonvalue.Decode(read.Offer, &in.Offer)
}

// Terms is the JSON that the Terminator gave one Inferior with [btp.Selection.WithTerms].
type Terms json.RawMessage

// Get decodes the terms, or returns [btp.ErrNoValue]. A number that is left untyped is a json.Number.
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
