package steps

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
)

// MaxValueBytes bounds an offer or terms, as a qualifier. It leaves room for the standard ones beside it.
const MaxValueBytes = btpxml.MaxQualifierBytes - 1024

// Value names a qualifier in btpxml.ExtensionNamespace whose text is JSON.
type Value string

const (
	// Offer goes on PREPARED.
	Offer Value = "offer"
	// Terms go in an inferior-item, and from there on CONFIRM or CANCEL.
	Terms Value = "terms"
)

// nonCharacters are all that compact JSON can hold and XML cannot.
var nonCharacters = strings.NewReplacer("\uFFFE", `\ufffe`, "\uFFFF", `\uffff`)

// Qualifier returns the qualifier that holds a value. Numbers stay as they are written.
func (v Value) Qualifier(value json.RawMessage) (btpxml.Qualifier, error) {
	var compact bytes.Buffer
	if err := json.Compact(&compact, value); err != nil {
		return btpxml.Qualifier{}, errors.New("is not valid JSON")
	}
	tooLarge := fmt.Errorf("exceeds the limit of %d bytes, as XML", MaxValueBytes)
	if compact.Len() > MaxValueBytes {
		return btpxml.Qualifier{}, tooLarge
	}
	if err := checkDepth(compact.Bytes()); err != nil {
		return btpxml.Qualifier{}, err
	}
	q := btpxml.NewQualifier(btpxml.ExtensionNamespace, string(v), nonCharacters.Replace(compact.String()))
	if len(q.String()) > MaxValueBytes {
		return btpxml.Qualifier{}, tooLarge
	}
	return q, nil
}

// In returns the value among some qualifiers, or nil if it is absent or is not JSON.
func (v Value) In(qualifiers btpxml.Qualifiers) json.RawMessage {
	q, found := qualifiers.Find(btpxml.ExtensionNamespace, string(v))
	value := json.RawMessage(q.Text())
	if !found || !json.Valid(value) || checkDepth(value) != nil {
		return nil
	}
	return value
}
