package steps

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	placeholder = regexp.MustCompile(`\{[^{}]+\}`)
	origin      = regexp.MustCompile(`^(?i:https?)://[^/?#]+`)
)

// Origin returns the scheme, host and port, which hold no secret and no field of the offer.
func (r *Request) Origin() string {
	return origin.FindString(r.URL)
}

// checkURL quotes nothing of the URL, which may hold a secret.
func checkURL(template string, hasOffer bool) error {
	if len(template) > MaxURLBytes {
		return fmt.Errorf("exceeds the limit of %d bytes", MaxURLBytes)
	}
	host := origin.FindString(template)
	filled := placeholder.ReplaceAllString(template, "x")
	_, malformed := url.Parse(filled)
	switch {
	case template == "":
		return errMissing
	case strings.ContainsAny(host, "{}"):
		return errors.New("may have {field} only in its path and query, never in its host")
	case strings.Contains(host, "@"):
		return errors.New("may not hold a user name or password")
	case host == "" || malformed != nil:
		return errors.New("is not an http or https URL")
	case strings.ContainsAny(filled, "# "):
		return errors.New("may not hold a fragment or a space")
	case strings.ContainsAny(filled, "{}"):
		return errors.New("has a brace that is not part of a {field}")
	case filled != template && !hasOffer:
		return errors.New("has a {field} of the offer, but no prepare comes before it")
	default:
		return nil
	}
}

// OfferFields returns the fields of the offer that the URLs of confirm and cancel need.
func (h *HTTP) OfferFields() []string {
	var fields []string
	for _, step := range []Step{Confirm, Cancel} {
		if r := h.Of(step); r != nil {
			fields = append(fields, placeholder.FindAllString(r.URL, -1)...)
		}
	}
	for at := range fields {
		fields[at] = strings.Trim(fields[at], "{}")
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}

// FillURL returns the URL with the offer's fields in it. It fails if one could not stay a single value,
// since the request would then be for another resource.
func (r *Request) FillURL(offer json.RawMessage) (string, error) {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(offer, &fields) // what is not an object has no fields
	var failure error
	filled := placeholder.ReplaceAllStringFunc(r.URL, func(match string) string {
		name := strings.Trim(match, "{}")
		text := scalarText(fields[name])
		if text == "" || text == "." || text == ".." {
			failure = cmp.Or(failure, fmt.Errorf("the offer has no usable field %q for the URL", name))
		}
		// This spelling means the same in a path and in a query.
		return strings.ReplaceAll(url.QueryEscape(text), "+", "%20")
	})
	return filled, failure
}

// scalarText returns a string's text, or a number or boolean as it was written. Anything else gives "".
func scalarText(value json.RawMessage) string {
	var text string
	if len(value) == 0 || value[0] == '{' || value[0] == '[' || json.Unmarshal(value, &text) == nil {
		return text
	}
	return string(value)
}
