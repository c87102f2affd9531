package strictjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/textfile"
)

// defaultCharsets are those that HTTP libraries declare when nobody has told them of one, whatever they then send.
var defaultCharsets = []string{"iso-8859-1", "latin1", "us-ascii", "windows-1252"}

// Text returns JSON from outside as UTF-8, going by its byte-order mark or else by the charset, which may be empty.
// It refuses what package json would silently turn into U+FFFD, and so make two different strings equal.
func Text(data []byte, charset string) ([]byte, error) {
	if slices.Contains(defaultCharsets, strings.ToLower(charset)) {
		// Text in one of these is hardly ever valid UTF-8 by chance. Windows-1252 holds the other three.
		if charset = "windows-1252"; utf8.Valid(data) {
			charset = ""
		}
	}
	text, err := textfile.Decode(data, charset)
	if err != nil {
		return nil, err
	}
	if at := loneSurrogate(text); at >= 0 {
		return nil, fmt.Errorf("%s: %s is half of a UTF-16 pair, and no character", position(text, at), text[at:at+6])
	}
	return text, nil
}

// loneSurrogate returns the offset of an escape that is half of a surrogate pair, or -1.
func loneSurrogate(text []byte) int {
	for at := 0; at < len(text); at++ {
		if text[at] != '\\' {
			continue
		}
		if first := escapedUnit(text[at:]); utf16.IsSurrogate(first) {
			if utf16.DecodeRune(first, escapedUnit(text[at+6:])) == utf8.RuneError {
				return at
			}
			at += 6
		}
		at++ // the escaped character may be a backslash
	}
	return -1
}

// escapedUnit returns the number in the \uXXXX with which a text begins, or 0.
func escapedUnit(text []byte) rune {
	if len(text) < 6 || !bytes.HasPrefix(text, []byte(`\u`)) {
		return 0
	}
	unit, _ := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit)
}

// CheckSyntax returns an *Error that says where a document stops being JSON, or nil.
func CheckSyntax(data []byte) error {
	if json.Valid(data) {
		return nil
	}
	err := json.Unmarshal(data, new(json.RawMessage))
	at := len(data)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok && !strings.HasPrefix(err.Error(), "unexpected end") {
		at = int(syntax.Offset) - 1
	}
	return &Error{Problem: fmt.Sprintf("this is not valid JSON: %s: %s", position(data, at), explain(data, at, err))}
}

// explain names the mistakes that people often make, where package json only names a byte.
func explain(data []byte, at int, err error) string {
	found, _ := utf8.DecodeRune(data[at:])
	before := bytes.TrimSpace(data[:at])
	switch {
	case at == len(data):
		return err.Error()
	case (found == '}' || found == ']') && bytes.HasSuffix(before, []byte(",")):
		return fmt.Sprintf("JSON allows no comma before %q", found)
	case found == '/' || found == '#':
		return "JSON has no comments"
	case strings.ContainsRune("'“”‘’", found):
		return fmt.Sprintf("JSON needs straight double quotes, and this is %c", found)
	case found >= utf8.RuneSelf:
		return fmt.Sprintf("invalid character %#U", found)
	default:
		return err.Error()
	}
}

func position(text []byte, at int) string {
	lineStart := bytes.LastIndexAny(text[:at], "\r\n") + 1
	return fmt.Sprintf("line %d, column %d", 1+textfile.LineBreaks(text[:at]), 1+utf8.RuneCount(text[lineStart:at]))
}
