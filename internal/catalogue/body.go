package catalogue

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// bodyTemplate is a request's body, or a value in it.
type bodyTemplate interface {
	// render gives the same bytes for the same values, since a service compares a repeat with the first request.
	// It returns nil for one placeholder with no value.
	render(v values) (json.RawMessage, error)
	placeholders() []placeholder
}

// constant is a number, a boolean or null.
type constant json.RawMessage

func (c constant) render(values) (json.RawMessage, error) { return json.RawMessage(c), nil }
func (constant) placeholders() []placeholder              { return nil }

func (t template) render(v values) (json.RawMessage, error) {
	if p := t.whole(); p != nil {
		return p.value(v), nil
	}
	text, err := t.fill(v, asItIs)
	return encode(text), err
}

type listTemplate []bodyTemplate

func (l listTemplate) render(v values) (json.RawMessage, error) {
	items := make([]json.RawMessage, len(l))
	for at, item := range l {
		var err error
		if items[at], err = item.render(v); err != nil {
			return nil, err
		}
		if items[at] == nil {
			// To leave an item out would move the others.
			return nil, item.placeholders()[0].missing()
		}
	}
	return encode(items), nil
}

func (l listTemplate) placeholders() (found []placeholder) {
	for _, item := range l {
		found = append(found, item.placeholders()...)
	}
	return found
}

type objectTemplate struct {
	members []memberTemplate
	// merged is the value of the key "...", or nil.
	merged bodyTemplate
}

type memberTemplate struct {
	name  template
	value bodyTemplate
}

func (o objectTemplate) render(v values) (json.RawMessage, error) {
	members := map[string]json.RawMessage{}
	var ownNames []string
	for _, member := range o.members {
		name, err := member.name.fill(v, asItIs)
		if err != nil {
			return nil, err
		}
		if slices.Contains(ownNames, name) {
			return nil, errors.New("a placeholder in a key of the body gives a key that is there already")
		}
		ownNames = append(ownNames, name)
		value, err := member.value.render(v)
		if err != nil {
			return nil, err
		}
		if value != nil {
			members[name] = value
		}
	}
	if err := o.merge(v, members, ownNames); err != nil {
		return nil, err
	}
	return encode(members), nil
}

func (o objectTemplate) merge(v values, into map[string]json.RawMessage, ownNames []string) error {
	if o.merged == nil {
		return nil
	}
	merged, err := o.merged.render(v)
	if err != nil {
		return err
	}
	if !isNothing(merged) && !isObject(merged) {
		return fmt.Errorf("%s is not an object, so it cannot be merged", o.merged.placeholders()[0])
	}
	for name, value := range membersOf(merged) {
		if !slices.ContainsFunc(ownNames, func(own string) bool { return couldOverride(name, value, own) }) {
			into[name] = value
		}
	}
	return nil
}

// couldOverride tells whether a service could take a merged member for the template's own. Many read names in any
// letter case, and in a form, amount[0] and amount are one field.
func couldOverride(name string, value json.RawMessage, own string) bool {
	own = strings.ToLower(own)
	within := func(inner, outer string) bool { return inner == outer || strings.HasPrefix(inner, outer+"[") }
	overlaps := func(field string) bool {
		field = strings.ToLower(field)
		return within(field, own) || within(own, field)
	}
	if !strings.Contains(own, "[") {
		return overlaps(name)
	}
	return slices.ContainsFunc(flatten(nil, name, value), func(f formField) bool { return overlaps(f.name) })
}

func (o objectTemplate) placeholders() (found []placeholder) {
	for _, member := range o.members {
		found = slices.Concat(found, member.name.placeholders(), member.value.placeholders())
	}
	if o.merged != nil {
		found = append(found, o.merged.placeholders()...)
	}
	return found
}

type formField struct{ name, value string }

// encodeForm writes an object as a form, with brackets for nesting.
func encodeForm(object json.RawMessage) []byte {
	members := membersOf(object)
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(members)) {
		for _, field := range flatten(nil, name, members[name]) {
			pairs = append(pairs, url.QueryEscape(field.name)+"="+url.QueryEscape(field.value))
		}
	}
	return []byte(strings.Join(pairs, "&"))
}

// flatten appends a field for each scalar in a value. A form cannot say null, so that gives none.
func flatten(fields []formField, name string, value json.RawMessage) []formField {
	if text, isScalar := textOf(value); isScalar {
		return append(fields, formField{name, text})
	}
	members := membersOf(value)
	for _, inner := range slices.Sorted(maps.Keys(members)) {
		fields = flatten(fields, name+"["+inner+"]", members[inner])
	}
	for index, item := range itemsOf(value) {
		fields = flatten(fields, name+"["+strconv.Itoa(index)+"]", item)
	}
	return fields
}
