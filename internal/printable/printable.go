// Package printable keeps a peer's text as text in a terminal.
package printable

import (
	"strconv"
	"strings"
	"unicode"
)

// Escape escapes, as Go does, whatever a terminal might act on or hide.
func Escape(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
