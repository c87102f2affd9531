// Package terminal writes transactions out for people and for scripts. Whatever a peer has put in a
// name, a qualifier or an error stays text: it cannot move the cursor, hide, or start a line.
package terminal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf16"

	"github.com/temporal-btp/btp/internal/printable"
)

// Safe escapes, as Go does, whatever a terminal might act on or hide.
func Safe(text string) string { return printable.Escape(text) }

// clip is Safe for text that may be long.
func clip(text string, maxRunes int) string {
	if runes := []rune(text); len(runes) > maxRunes {
		text = string(runes[:maxRunes-1]) + "…"
	}
	return Safe(text)
}

// JSON writes a value, and also escapes the control and invisible characters that JSON lets through.
func JSON[T any](w io.Writer, value T) error {
	var encoded, safe bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	for _, r := range encoded.String() {
		if unicode.IsGraphic(r) || r == '\n' {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err := safe.WriteTo(w)
	return err
}
