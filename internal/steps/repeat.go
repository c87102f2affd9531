package steps

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"
)

// passingHeader matches the names of headers that a client fills in afresh for each attempt: credentials, the parts
// of a signature, and what traces a request.
var passingHeader = regexp.MustCompile(`(?i)auth|cookie|token|secret|session|signature|credential|jwt|csrf|nonce|` +
	`(api|access|subscription)[-_]?key|timestamp|^(x-amz-|x-ms-)?date$|trace|^x-b3-|^baggage$|` +
	`(request|correlation)[-_]?id`)

// Meaning returns a text that is the same for two Inferiors if one honestly repeats the other. A client that builds
// its request again may write members in another order, spell strings and numbers otherwise, and have a new token.
func (i Inferior) Meaning() string {
	return i.meaning(func(header string) bool { return !passingHeader.MatchString(header) })
}

// MeaningWithoutHeaders is Meaning for a request whose caller has said, by a key, that it is a repeat.
func (i Inferior) MeaningWithoutHeaders() string {
	return i.meaning(func(string) bool { return false })
}

func (i Inferior) meaning(matters func(header string) bool) string {
	i.Info = nil
	i.Data = normalJSON(i.Data)
	if i.Activities != nil {
		// A propagator may write a new trace for each attempt, and an earlier release kept no Options.
		a := *i.Activities
		a.Header, a.Options = nil, nil
		i.Activities = &a
	}
	if i.HTTP != nil {
		h := *i.HTTP
		for _, request := range []**Request{&h.Prepare, &h.Confirm, &h.Cancel, &h.Do, &h.Undo, &h.Final} {
			*request = (*request).normal(matters)
		}
		i.HTTP = &h
	}
	text, _ := json.Marshal(i) // it has passed Check
	return string(text)
}

func (r *Request) normal(matters func(header string) bool) *Request {
	if r == nil {
		return nil
	}
	normal := *r
	normal.Method = cmp.Or(r.Method, http.MethodPost)
	normal.Headers = map[string]string{}
	for name, value := range r.Headers {
		if matters(name) {
			normal.Headers[strings.ToLower(name)] = value
		}
	}
	return &normal
}

// normalJSON returns a value with its members sorted, and with one spelling for each string and number.
func normalJSON(value json.RawMessage) json.RawMessage {
	decoder := json.NewDecoder(bytes.NewReader(value))
	decoder.UseNumber()
	var tree any
	if decoder.Decode(&tree) != nil {
		return value
	}
	normal, _ := json.Marshal(withNormalNumbers(tree)) // it was read as JSON
	return normal
}

func withNormalNumbers(tree any) any {
	switch value := tree.(type) {
	case json.Number:
		return normalNumber(value)
	case []any:
		for at, item := range value {
			value[at] = withNormalNumbers(item)
		}
	case map[string]any:
		for name, member := range value {
			value[name] = withNormalNumbers(member)
		}
	}
	return tree
}

// normalNumber writes 1500, 1500.0 and 1.5e3 alike. It works on the digits, since a float would make large
// numbers equal.
func normalNumber(number json.Number) json.Number {
	mantissa, power, _ := strings.Cut(strings.ToLower(string(number)), "e")
	exponent, err := strconv.ParseInt(cmp.Or(power, "0"), 10, 32)
	if err != nil {
		return number
	}
	unsigned := strings.TrimPrefix(mantissa, "-")
	whole, fraction, _ := strings.Cut(unsigned, ".")
	digits := strings.TrimLeft(whole+fraction, "0")
	significant := strings.TrimRight(digits, "0")
	if significant == "" {
		return "0"
	}
	exponent += int64(len(digits) - len(significant) - len(fraction))
	sign := strings.TrimSuffix(mantissa, unsigned)
	return json.Number(sign + significant + "e" + strconv.FormatInt(exponent, 10))
}
