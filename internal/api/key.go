package api

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/textfile"
)

const idempotencyHeader = "Idempotency-Key"

var structuredEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// idempotencyKey returns the key in a request's header, or "". The header's standard puts it in quotes, and most
// clients do not.
func idempotencyKey(r *http.Request) (string, error) {
	values := r.Header.Values(idempotencyHeader)
	if len(values) == 0 {
		return "", nil
	}
	key := values[0]
	if slices.ContainsFunc(values, func(other string) bool { return other != key }) {
		return "", refuseField(idempotencyHeader, "is given twice, with different values")
	}
	if key == `""` {
		return "", refuseField(idempotencyHeader, "is empty; leave it out to give none")
	}
	if len(key) > 2 && key[0] == '"' && key[len(key)-1] == '"' {
		key = structuredEscapes.Replace(key[1 : len(key)-1])
	}
	if utf8.ValidString(key) {
		return key, nil
	}
	// Python and .NET write a header in Latin-1.
	text, err := textfile.Decode([]byte(key), "iso-8859-1")
	if err != nil {
		return "", refuseField(idempotencyHeader, "is not text: %v", err)
	}
	return string(text), nil
}

// keyedRequest is a JSON body with the key from its header.
type keyedRequest struct {
	body []byte
	key  string
}

// keyedReadings holds two readings of one request. The second release took a body and a key as they came, with the
// key's quotes and with U+FFFD for each letter that was not UTF-8. A repeat of a request that it has stored matches
// only if it is read that way again.
type keyedReadings struct {
	proper, undecoded keyedRequest
	// err says why there is no proper reading.
	err error
}

func readKeyed(r *http.Request) (keyedReadings, error) {
	sent, err := readJSONBytes(r)
	if err != nil {
		return keyedReadings{}, err
	}
	readings := keyedReadings{undecoded: keyedRequest{body: sent, key: r.Header.Get(idempotencyHeader)}}
	if readings.proper.body, readings.err = decodeJSON(r, sent); readings.err == nil {
		readings.proper.key, readings.err = idempotencyKey(r)
	}
	return readings, nil
}

func (k keyedReadings) differ() bool {
	return k.err != nil || k.proper.key != k.undecoded.key || !bytes.Equal(k.proper.body, k.undecoded.body)
}

// readBeginRequest returns the proper reading of a begin, unless the other names a transaction of the second release.
func (s *server) readBeginRequest(r *http.Request) (BeginRequest, error) {
	readings, err := readKeyed(r)
	if err != nil {
		return BeginRequest{}, err
	}
	if readings.differ() {
		if body, repeats, err := s.repeatsUndecodedBegin(r, readings.undecoded); repeats || err != nil {
			return body, err
		}
	}
	if readings.err != nil {
		return BeginRequest{}, readings.err
	}
	return parseBeginRequest(readings.proper)
}

func (s *server) repeatsUndecodedBegin(r *http.Request, undecoded keyedRequest) (BeginRequest, bool, error) {
	body, bodyErr := parseBeginRequest(undecoded)
	under, underErr := body.superiorContext()
	if bodyErr != nil || underErr != nil || body.Key == "" {
		return BeginRequest{}, false, nil
	}
	repeats, err := s.Gateway.BeganBeforeKeysWereExact(r.Context(), body.Key, under)
	return body, repeats, err
}

// enlist adds Inferiors made of steps.
func (s *server) enlist(a *action) error {
	readings, err := readKeyed(a.Request)
	if err != nil {
		return err
	}
	if readings.differ() {
		if repeats, err := s.repeatsUndecodedList(a, readings.undecoded); repeats || err != nil {
			return err
		}
	}
	if readings.err != nil {
		return readings.err
	}
	inferiors, err := steps.ReadInferiors(readings.proper.body)
	if err != nil {
		return err
	}
	a.added, err = s.Gateway.Enlist(a.Context(), s.access, a.id, inferiors, readings.proper.key)
	return err
}

func (s *server) repeatsUndecodedList(a *action, undecoded keyedRequest) (bool, error) {
	inferiors, err := steps.ReadInferiors(undecoded.body)
	if err != nil {
		return false, nil
	}
	ids, err := s.Gateway.Enlisted(a.Context(), a.id, inferiors, undecoded.key)
	return ids != nil, err
}
