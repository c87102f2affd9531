package catalogue

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
)

var (
	// braces matches an escaped brace, or what is meant as a placeholder. Other braces are text, as in GraphQL.
	braces    = regexp.MustCompile(`\\\{|\{\{\$?[\w.-]+\}\}|\{\s*\$[^{}]*\}?|\{[\pL_][^{}\s:,"]*\}`)
	fieldName = regexp.MustCompile(`^[\pL_][\pL\d_-]*$`)
)

// source is where a placeholder's value comes from.
type source string

const (
	offerSource   source = ""
	dataSource    source = "$data"
	termsSource   source = "$terms"
	earlierSource source = "$earlier"
	keySource     source = "$key"
	refSource     source = "$ref"
)

// values holds what fills the placeholders of one request.
type values map[source]json.RawMessage

// placeholder is one {…} of a template.
type placeholder struct {
	source source
	path   path
	line   int
	// optional says that the request can be sent without a value.
	optional bool
}

func parsePlaceholder(written string, line int) (placeholder, error) {
	inner, closed := strings.CutSuffix(written[1:], "}")
	p := placeholder{line: line}
	if strings.HasPrefix(inner, "$") {
		end := strings.IndexAny(inner+".", ".[")
		p.source, inner = source(inner[:end]), inner[end:]
	}
	var err error
	p.path, err = parsePath(inner)
	valid := false
	switch p.source {
	case dataSource, termsSource:
		valid = true
	case earlierSource:
		valid = len(p.path) > 0 && !p.path[0].isIndex
	case keySource, refSource:
		valid = len(p.path) == 0
	case offerSource:
		valid = fieldName.MatchString(p.field())
	}
	if !closed || err != nil || !valid {
		return p, fmt.Errorf("nothing fills %.60q; the placeholders are {$data}, {$terms} and {$earlier.NAME}, "+
			"whole or by path, {$key}, {$ref}, and {field} of the offer", written)
	}
	return p, nil
}

// String returns the placeholder as it is written.
func (p placeholder) String() string {
	return "{" + strings.TrimPrefix(string(p.source)+p.path.String(), ".") + "}"
}

// field returns the first name of the path, which for the offer is its field.
func (p placeholder) field() string {
	if len(p.path) == 0 {
		return ""
	}
	return p.path[0].name
}

// value returns nil if there is none. Data or terms that are null were not given.
func (p placeholder) value(v values) json.RawMessage {
	whole := bytes.TrimSpace(v[p.source])
	if isNothing(whole) {
		return nil
	}
	return p.path.in(whole)
}

// text returns the value for use inside a text. Its errors quote no value.
func (p placeholder) text(v values) (string, error) {
	value := p.value(v)
	text, isScalar := textOf(value)
	switch {
	case isNothing(value):
		return "", p.missing()
	case !isScalar:
		return "", fmt.Errorf("%s is an object or a list, where text is needed", p)
	default:
		return text, nil
	}
}

func (p placeholder) missing() error { return fmt.Errorf("%s has no value", p) }

// template is a text with placeholders in it.
type template []part

// part is fixed text, unless it has a placeholder.
type part struct {
	text        string
	placeholder *placeholder
}

func parseTemplate(text string, line int) (t template, _ error) {
	next := 0
	for _, match := range braces.FindAllStringIndex(text, -1) {
		if match[0] > next {
			t = append(t, part{text: text[next:match[0]]})
		}
		next = match[1]
		written := text[match[0]:match[1]]
		if written == `\{` {
			t = append(t, part{text: "{"})
			continue
		}
		p, err := parsePlaceholder(written, line)
		if err != nil {
			return nil, err
		}
		t = append(t, part{placeholder: &p})
	}
	if next < len(text) {
		t = append(t, part{text: text[next:]})
	}
	return t, nil
}

// whole returns the placeholder of a template that is one and nothing else, or nil.
func (t template) whole() *placeholder {
	if len(t) != 1 {
		return nil
	}
	return t[0].placeholder
}

func (t template) placeholders() (found []placeholder) {
	for _, each := range t {
		if each.placeholder != nil {
			found = append(found, *each.placeholder)
		}
	}
	return found
}

// fitter returns a value as it is written in one kind of place, or says why it does not fit there.
type fitter func(value string) (string, error)

func asItIs(value string) (string, error) { return value, nil }

// fill puts each value in once, so that nothing in a value is ever read as a placeholder.
func (t template) fill(v values, fit fitter) (string, error) {
	var filled strings.Builder
	for _, each := range t {
		if each.placeholder == nil {
			filled.WriteString(each.text)
			continue
		}
		text, err := each.placeholder.text(v)
		if err != nil {
			return "", err
		}
		if text, err = fit(text); err != nil {
			return "", fmt.Errorf("%s %w", each.placeholder, err)
		}
		filled.WriteString(text)
	}
	return filled.String(), nil
}
