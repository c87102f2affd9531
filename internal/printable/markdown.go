package printable

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var entity = regexp.MustCompile(`^&#?\w{1,32};`)

// Markdown returns a text as part of one line of Markdown, in which nothing is markup. Past about maxBytes it is
// cut short.
func Markdown(text string, maxBytes int) string {
	var out strings.Builder
	for at, r := range text {
		if out.Len() >= maxBytes {
			return out.String() + "…"
		}
		if mayBeMarkup(text[:at], text[at:]) {
			out.WriteByte('\\')
		}
		out.WriteString(Escape(string(r)))
	}
	return out.String()
}

// mayBeMarkup tells whether the sign that begins rest could be part of some markup, an entity or a link. Other signs
// are left alone, since Temporal's timeline shows the backslashes.
func mayBeMarkup(before, rest string) bool {
	switch rest[0] {
	case '\\', '`', '*', '~', '[', '<', '|', '@':
		return true
	case '_':
		previous, _ := utf8.DecodeLastRuneInString(before)
		next, _ := utf8.DecodeRuneInString(rest[1:])
		return !isAlphanumeric(previous) || !isAlphanumeric(next)
	case '&':
		return entity.MatchString(rest)
	case ':':
		return strings.HasPrefix(rest, "://")
	case '.':
		return strings.HasSuffix(strings.ToLower(before), "www")
	default:
		return false
	}
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
