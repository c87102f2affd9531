// Package textfile reads text as people save it and as programs send it: with or without a byte-order mark, in
// UTF-8, UTF-16 or a declared encoding, and with any line ends. It never replaces what it cannot read.
package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// Error says why some bytes are not text. It quotes at most one of them, since a file may hold secrets.
type Error struct {
	Line    int
	Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Problem) }

// wideEncodings are known by their byte-order mark, or else by the zero bytes of a first ASCII
// character. UTF-32LE begins as UTF-16LE does, so it goes first.
var wideEncodings = []struct {
	name, mark string
	asciiAt    int
	encoding   encoding.Encoding
}{
	{"UTF-32LE", "\xff\xfe\x00\x00", 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"UTF-32BE", "\x00\x00\xfe\xff", 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"UTF-16LE", "\xff\xfe", 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"UTF-16BE", "\xfe\xff", 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// Decode returns data as valid UTF-8 with no byte-order mark. It goes by the mark, or else by the charset, which
// may be empty. Its error is an *Error.
func Decode(data []byte, charset string) ([]byte, error) {
	text, err := Transcode(data, charset)
	if err != nil {
		return nil, err
	}
	return text, checkUTF8(text)
}

// Transcode is Decode, but does not check data that should be UTF-8 already.
func Transcode(data []byte, charset string) ([]byte, error) {
	if rest, marked := bytes.CutPrefix(data, []byte(byteOrderMark)); marked {
		return rest, nil
	}
	for _, wide := range wideEncodings {
		rest, marked := bytes.CutPrefix(data, []byte(wide.mark))
		if marked || beginsWide(data, len(wide.mark), wide.asciiAt) {
			return transcodeFrom(wide.encoding, wide.name, rest)
		}
	}
	switch strings.ToLower(charset) {
	case "", "utf-8", "utf8", "utf-16", "utf-16le", "utf-16be":
		// These bytes are not UTF-16, whatever they say: some libraries declare it for any string.
		return data, nil
	}
	legacy, err := ianaindex.IANA.Encoding(charset)
	if err != nil || legacy == nil {
		if legacy, err = htmlindex.Get(charset); err != nil {
			return nil, &Error{1, fmt.Sprintf("the encoding %.40q is not supported; use UTF-8", charset)}
		}
	}
	return transcodeFrom(legacy, charset, data)
}

func beginsWide(data []byte, width, asciiAt int) bool {
	return len(data) >= width && data[asciiAt] != 0 && bytes.Count(data[:width], []byte{0}) == width-1
}

func transcodeFrom(from encoding.Encoding, name string, data []byte) ([]byte, error) {
	text, err := from.NewDecoder().Bytes(data)
	if err != nil {
		return nil, &Error{1, fmt.Sprintf("the text is not valid %s: %v", name, err)}
	}
	// Decoders put U+FFFD for what they cannot read. One that was really sent encodes back to the input.
	if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 {
		if back, err := from.NewEncoder().Bytes(text); err != nil || !bytes.Equal(back, data) {
			return nil, &Error{1 + LineBreaks(text[:at]), "these bytes are not valid " + name}
		}
	}
	return text, nil
}

func checkUTF8(text []byte) error {
	if utf8.Valid(text) {
		return nil
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			problem := fmt.Sprintf("byte 0x%02X is not valid UTF-8, so the text has another encoding", text[at])
			return &Error{1 + LineBreaks(text[:at]), problem}
		}
		at += size
	}
}

// Charset returns the charset in a Content-Type, or "". It is more lenient than package mime, which loses the
// charset over any flaw in the header.
func Charset(contentType string) string {
	for parameter := range strings.SplitSeq(contentType, ";") {
		if key, value, _ := strings.Cut(parameter, "="); strings.EqualFold(strings.TrimSpace(key), "charset") {
			return strings.Trim(value, " \t\"'")
		}
	}
	return ""
}

// LineBreaks counts the line ends in a text, each of which is LF, CR LF or a bare CR.
func LineBreaks(text []byte) int {
	count := 0
	for at, c := range text {
		if c == '\r' || c == '\n' && (at == 0 || text[at-1] != '\r') {
			count++
		}
	}
	return count
}
