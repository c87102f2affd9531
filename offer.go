package btp

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/steps"
)

// ErrNoValue says that an Inferior made no offer, or was given no terms.
var ErrNoValue = errors.New("btp: no value was given")

// NewOffer returns the qualifier with which an Inferior shows the Terminator a value, such as a price. It
// belongs on PREPARED. The value travels as JSON, of up to about 15 KB. A protocol buffer gets its own JSON form,
// unless it is inside another value. A string that is not valid UTF-8 is an error.
//
//workflowcheck:ignore
func NewOffer(value any) (btpxml.Qualifier, error) {
	return encodeValue(steps.Offer, value)
}

// OfferOf returns an Inferior's offer, or ErrNoValue. A number that T leaves untyped is a json.Number. As in
// encoding/json, a field that the offer lacks is zero. But an offer with none of T's fields is an error.
//
//workflowcheck:ignore
func OfferOf[T any](inferior InferiorStatus) (T, error) {
	if inferior.Offer != nil {
		return decodeValue[T](steps.Offer, inferior.Offer)
	}
	return findValue[T](steps.Offer, inferior.Qualifiers)
}

// TermsOf returns the terms among the qualifiers that came with an Inferior's outcome, or ErrNoValue. The
// Terminator gives them with [Selection.WithTerms].
//
//workflowcheck:ignore
func TermsOf[T any](qualifiers btpxml.Qualifiers) (T, error) {
	return findValue[T](steps.Terms, qualifiers)
}

func encodeValue(name steps.Value, value any) (btpxml.Qualifier, error) {
	data, err := jsonvalue.Encode(value)
	// Terms are made in workflows, where a new error would break the replay of an open run.
	if err == nil && name == steps.Offer {
		err = jsonvalue.CheckText(value, data)
	}
	var q btpxml.Qualifier
	if err == nil {
		q, err = name.Qualifier(data)
	}
	if err != nil {
		return btpxml.Qualifier{}, fmt.Errorf("btp: %s: %w", name, err)
	}
	return q, nil
}

func findValue[T any](name steps.Value, qualifiers btpxml.Qualifiers) (value T, _ error) {
	q, found := qualifiers.Find(btpxml.ExtensionNamespace, string(name))
	if !found {
		return value, fmt.Errorf("%w as the %s", ErrNoValue, name)
	}
	return decodeValue[T](name, []byte(q.Text()))
}

func decodeValue[T any](name steps.Value, data []byte) (value T, _ error) {
	if !json.Valid(data) {
		return value, fmt.Errorf("btp: %s: this is not valid JSON", name)
	}
	if err := jsonvalue.Decode(data, &value); err != nil {
		return value, fmt.Errorf("btp: %s: %w", name, err)
	}
	if name == steps.Offer && jsonvalue.SharesNoField(data, value) {
		return value, fmt.Errorf("btp: %s: it has no field of a %T", name, value)
	}
	return value, nil
}
