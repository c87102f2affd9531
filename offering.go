package btp

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/steps"
)

// Offering is an offer as its maker gives it: the terms on which work is prepared. Packages participant and
// workflows both call it Offer. The zero Offering holds until the Superior decides.
type Offering struct {
	// Value, such as a price, reaches the Terminator as JSON. It reads it with [Offers] or [OfferOf].
	Value any `json:"value,omitempty"`
	// Qualifiers reach the Terminator too, for one that expects XML of its own.
	Qualifiers btpxml.Qualifiers `json:"qualifiers,omitempty"`
	// At Expires, unless it is zero, the maker takes the Intent alone. The default is to cancel.
	Expires time.Time       `json:"expires,omitzero"`
	Intent  btpxml.Decision `json:"intent,omitempty"`
	// DefaultIsCancel tells the Superior that it need not make sure that CANCEL arrives.
	DefaultIsCancel bool `json:"defaultIsCancel,omitempty"`
}

// AllQualifiers returns the qualifiers that go with the vote: one for the Value, if there is one, and the others.
//
//workflowcheck:ignore
func (o Offering) AllQualifiers() (btpxml.Qualifiers, error) {
	if o.Value == nil {
		return o.Qualifiers, nil
	}
	value, err := NewOffer(o.Value)
	return slices.Concat(btpxml.Qualifiers{value}, o.Qualifiers), err
}

// Get decodes the Value, or the one that [NewOffer] has put among the Qualifiers, or returns [ErrNoValue].
//
//workflowcheck:ignore
func (o Offering) Get(valuePtr any) error {
	qualifiers, err := o.AllQualifiers()
	if err != nil {
		return err
	}
	data := steps.Offer.In(qualifiers)
	if len(data) == 0 || string(data) == "null" {
		return ErrNoValue
	}
	if err := jsonvalue.Decode(data, valuePtr); err != nil {
		return fmt.Errorf("btp: %w", err)
	}
	return nil
}

// MarshalJSON writes the Value as its qualifier, which keeps it whole. Get still finds it.
func (o Offering) MarshalJSON() ([]byte, error) {
	qualifiers, err := o.AllQualifiers()
	if err != nil {
		return nil, err
	}
	type fields Offering
	o.Value, o.Qualifiers = nil, qualifiers
	return json.Marshal(fields(o))
}
