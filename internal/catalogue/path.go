package catalogue

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// pathSegment matches .name, [0] or ["a name with.dots"] at the start of a text.
var pathSegment = regexp.MustCompile(`^(?:\.([^.\[\]{}]+)|\[(\d{1,6})\]|\["([^"]*)"\]|\['([^']*)'\])`)

// path leads into a JSON value. An empty one is the whole value.
type path []segment

// segment is a member's name, or an item's index if isIndex.
type segment struct {
	name    string
	index   int
	isIndex bool
}

// parsePath reads a path such as errors[0].code, which may also begin with a dot or an index.
func parsePath(text string) (p path, _ error) {
	rest := text
	if rest != "" && rest[0] != '.' && rest[0] != '[' {
		rest = "." + rest
	}
	for rest != "" {
		match := pathSegment.FindStringSubmatch(rest)
		if match == nil || match[1] != strings.TrimSpace(match[1]) {
			return nil, fmt.Errorf("%.60q is not a path such as errors[0].code", text)
		}
		index, _ := strconv.Atoi(match[2]) // it is digits, or empty for a name
		p = append(p, segment{name: match[1] + match[3] + match[4], index: index, isIndex: match[2] != ""})
		rest = rest[len(match[0]):]
	}
	return p, nil
}

// String begins each name with a dot.
func (p path) String() string {
	var text strings.Builder
	for _, s := range p {
		if s.isIndex {
			fmt.Fprintf(&text, "[%d]", s.index)
		} else {
			text.WriteString("." + s.name)
		}
	}
	return text.String()
}

// in returns the value at the path, or nil if there is none.
func (p path) in(value json.RawMessage) json.RawMessage {
	for _, s := range p {
		if !s.isIndex {
			value = membersOf(value)[s.name]
		} else if items := itemsOf(value); s.index < len(items) {
			value = items[s.index]
		} else {
			return nil
		}
	}
	return value
}

// The functions below take well-formed JSON with no space before it, or nil.

func isObject(value json.RawMessage) bool { return bytes.HasPrefix(value, []byte("{")) }
func isList(value json.RawMessage) bool   { return bytes.HasPrefix(value, []byte("[")) }

// isNothing tells whether a value is absent or null.
func isNothing(value json.RawMessage) bool { return len(value) == 0 || string(value) == "null" }

func membersOf(value json.RawMessage) (members map[string]json.RawMessage) {
	_ = json.Unmarshal(value, &members) // what is not an object has no members
	return members
}

func itemsOf(value json.RawMessage) (items []json.RawMessage) {
	_ = json.Unmarshal(value, &items) // what is not a list has no items
	return items
}

// textOf returns a string's text, or a number or a boolean as it was written.
func textOf(value json.RawMessage) (text string, isScalar bool) {
	if isNothing(value) || isObject(value) || isList(value) {
		return "", false
	}
	if json.Unmarshal(value, &text) != nil {
		text = string(value)
	}
	return text, true
}

// encode writes a string, or a list or object of JSON values, and escapes nothing for HTML.
func encode[T string | []json.RawMessage | map[string]json.RawMessage](value T) json.RawMessage {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // each value in it is well-formed
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n"))
}
