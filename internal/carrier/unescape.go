package carrier

import (
	"encoding/json"
	"html"
	"net/url"
	"regexp"
	"strings"
)

// maxEscapeLayers covers a URL inside a URL inside JSON.
const maxEscapeLayers = 3

// escape matches one character as URLs, forms, JSON or HTML escape it.
var escape = regexp.MustCompile(
	`%[[:xdigit:]]{2}|\+|\\u[dD][89abAB][[:xdigit:]]{2}\\u[[:xdigit:]]{4}|\\u[[:xdigit:]]{4}|\\["/\\]|&#?\w{1,8};`)

// tracedText is a text that remembers where each of its bytes stood before escapes were taken out.
type tracedText struct {
	text string
	// origins has an offset for each byte, and one for the end. It is nil while nothing has been taken out.
	origins []int
}

func newTracedText(text string) tracedText { return tracedText{text: text} }

func (t tracedText) origin(at int) int {
	if t.origins == nil {
		return at
	}
	return t.origins[at]
}

// unescape takes out every layer of escapes.
func (t tracedText) unescape() tracedText {
	for range maxEscapeLayers {
		if !strings.ContainsAny(t.text, `%+\&`) {
			break
		}
		t = t.unescapeOnce()
	}
	// The last layer may have uncovered a plus sign, which stands for a space in the others.
	t.text = strings.ReplaceAll(t.text, "+", " ")
	return t
}

func (t tracedText) unescapeOnce() tracedText {
	var text strings.Builder
	origins := make([]int, 0, len(t.text)+1)
	next := 0
	copyUpTo := func(end int) {
		for ; next < end; next++ {
			text.WriteByte(t.text[next])
			origins = append(origins, t.origin(next))
		}
	}
	for _, match := range escape.FindAllStringIndex(t.text, -1) {
		copyUpTo(match[0])
		character := unescapeCharacter(t.text[match[0]:match[1]])
		text.WriteString(character)
		for range len(character) {
			origins = append(origins, t.origin(match[0]))
		}
		next = match[1]
	}
	copyUpTo(len(t.text))
	return tracedText{text: text.String(), origins: append(origins, t.origin(len(t.text)))}
}

// unescapeCharacter takes a match of escape, which is well-formed.
func unescapeCharacter(escaped string) (character string) {
	switch escaped[0] {
	case '&':
		character = html.UnescapeString(escaped)
	case '\\':
		_ = json.Unmarshal([]byte(`"`+escaped+`"`), &character)
	default:
		character, _ = url.QueryUnescape(escaped)
	}
	return character
}

// cover marks the bytes of the original text that each occurrence of a part comes from.
func (t tracedText) cover(part string, covered []bool) {
	for from := 0; part != ""; {
		at := strings.Index(t.text[from:], part)
		if at < 0 {
			return
		}
		start := from + at
		from = start + len(part)
		for original := t.origin(start); original < t.origin(from); original++ {
			covered[original] = true
		}
	}
}
