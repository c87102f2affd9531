package steps

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// What is kept of an offer that is too large.
const (
	// maxNeededFieldBytes is more than a URL can usefully hold.
	maxNeededFieldBytes = 4 << 10
	// Other fields stay if each, and all together, are as short as this.
	maxShortFieldBytes  = 256
	maxShortFieldsBytes = 1024
)

// NeededFields returns the fields of its offer that an Inferior is least able to do without.
func (i Inferior) NeededFields() []string {
	if i.HTTP != nil {
		return i.HTTP.OfferFields()
	}
	return []string{"id"}
}

// FitOffer returns what prepare answered if that is JSON of a size that can be kept, and nil if it is not
// JSON. Otherwise it abridges it to the needed fields and the short ones. The answer may be cut short.
func FitOffer(answer []byte, needed []string) (offer json.RawMessage, abridged bool) {
	var compact bytes.Buffer
	err := json.Compact(&compact, bytes.TrimPrefix(answer, []byte("\uFEFF")))
	switch {
	case len(answer) <= MaxValueBytes && err != nil, err == nil && strictjson.IsNull(compact.Bytes()):
		return nil, false
	case err == nil && compact.Len() <= MaxValueBytes && checkDepth(compact.Bytes()) == nil:
		return compact.Bytes(), false
	default:
		return ShortFields(answer, append(slices.Clone(needed), "expires")), true
	}
}

// ShortFields returns an object with the needed fields of an offer and its short ones, or nil.
func ShortFields(offer json.RawMessage, needed []string) json.RawMessage {
	return keepFields(offer, needed, maxShortFieldsBytes)
}

// OnlyFields returns an object with the needed fields of an offer, or nil.
func OnlyFields(offer json.RawMessage, needed []string) json.RawMessage {
	return keepFields(offer, needed, 0)
}

func keepFields(offer json.RawMessage, needed []string, spareBytes int) json.RawMessage {
	kept := map[string]json.RawMessage{}
	// An offer that is no object has no fields, and one that was cut short has those before the cut.
	_ = strictjson.Members(offer, func(name string, value json.RawMessage) error {
		size := len(name) + len(value)
		switch {
		case size > maxNeededFieldBytes || checkDepth(slices.Concat([]byte("["), value)) != nil:
		case slices.ContainsFunc(needed, func(field string) bool { return strings.EqualFold(field, name) }):
			kept[name] = value
		case size <= min(maxShortFieldBytes, spareBytes):
			kept[name] = value
			spareBytes -= size + len(`"":,`)
		}
		return nil
	})
	if len(kept) == 0 {
		return nil
	}
	object, _ := json.Marshal(kept) // each value has been read as JSON
	return object
}

// FieldsInAnyCase returns an object with some fields of an offer. A field that the offer lacks is taken from one
// whose name differs only in letter case, as "Id" does from "id", unless several such disagree.
func FieldsInAnyCase(offer json.RawMessage, names ...string) json.RawMessage {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(offer, &fields) // what is not an object has no fields
	found := map[string]json.RawMessage{}
	for _, name := range names {
		var alike []json.RawMessage
		for other, value := range fields {
			if strings.EqualFold(other, name) {
				alike = append(alike, value)
			}
		}
		if value, exact := fields[name]; exact {
			found[name] = value
		} else if len(slices.CompactFunc(alike, slices.Equal)) == 1 {
			found[name] = alike[0]
		}
	}
	object, _ := json.Marshal(found) // each value has been read as JSON
	return object
}

// Expires returns the RFC 3339 time in an offer's field "expires", or zero. It lies between now and
// MaxDuration later, so that it can always be stored.
func Expires(now time.Time, offer json.RawMessage) time.Time {
	if !bytes.Contains(offer, []byte(`"expires"`)) {
		return time.Time{}
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(offer, &fields) // what is not an object has no fields
	expires, err := time.Parse(time.RFC3339, scalarText(fields["expires"]))
	if err != nil || expires.IsZero() {
		return time.Time{}
	}
	return now.Add(min(max(expires.Sub(now), 0), MaxDuration))
}
