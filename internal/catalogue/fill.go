package catalogue

import (
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/steps"
)

const (
	formType        = "application/x-www-form-urlencoded"
	referenceLength = 24
)

// header has either a value or a secret.
type header struct {
	name   string
	line   int
	value  template
	secret *secret
}

// fill returns the request without its secrets. An error names the value that is missing or does not fit.
func (q *request) fill(s *service, v values) (filled carrier.Request, err error) {
	filled = carrier.Request{Method: q.method, Header: http.Header{"Accept": {"application/json"}}}
	if filled.URL, err = q.target.fill(s.base, v); err != nil {
		return filled, err
	}
	if err := q.fillBody(&filled, s.isForm, v); err != nil {
		return filled, err
	}
	for _, h := range q.headers {
		value, err := h.value.fill(v, fitInHeader)
		if err != nil {
			return filled, err
		}
		filled.Header.Set(h.name, value)
		if h.isWrittenCredential() {
			filled.Secrets = filled.Secrets.WithHeader(h.name, value)
		}
	}
	return filled, nil
}

func (q *request) fillBody(into *carrier.Request, isForm bool, v values) error {
	// An empty form is still a form, and some services insist on being told so. Empty JSON is not JSON.
	if isForm && slices.Contains([]string{http.MethodPost, http.MethodPut, http.MethodPatch}, q.method) {
		into.Header.Set("Content-Type", formType)
	}
	if q.body == nil {
		return nil
	}
	body, err := q.body.render(v)
	switch {
	case err != nil || isNothing(body):
		return err
	case !isForm:
		into.Body = body
		into.Header.Set("Content-Type", "application/json")
	case isObject(body):
		into.Body = encodeForm(body)
		into.Header.Set("Content-Type", formType)
	default:
		return fmt.Errorf("%s is not an object, which the body of a form must be", q.body.placeholders()[0])
	}
	return nil
}

func fitInHeader(value string) (string, error) {
	if !httpguts.ValidHeaderFieldValue(value) {
		return "", errors.New("has a line break or another character that a header cannot hold")
	}
	return value, nil
}

// Open transactions repeat their requests across an upgrade, so the two functions below must give the same text
// for ever.

// idempotencyKey returns {$key}. It has the form of a version 4 UUID, which some services insist on.
func idempotencyKey(call steps.Call, request string) string {
	name := fmt.Appendf(nil, "key %q %q %q %d", call.InferiorID, call.Step, request, call.Service.KeyGeneration)
	return uuid.NewHash(sha256.New(), uuid.Nil, name, 4).String()
}

// reference returns {$ref}. It is in one letter case, since some services ignore or change case.
func reference(inferiorID string) string {
	digest := sha256.Sum256([]byte("ref " + inferiorID))
	return base32.StdEncoding.EncodeToString(digest[:])[:referenceLength]
}
