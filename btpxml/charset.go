package btpxml

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const utf8Mark = "\xef\xbb\xbf"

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

var encodingDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)`)

// toUTF8 decodes by the byte-order mark, else the charset of contentType, else the XML declaration.
func toUTF8(data []byte, contentType string) ([]byte, error) {
	if len(data) > MaxDocumentBytes {
		return nil, refusal(1, "the document has %d bytes; the limit is %d", len(data), MaxDocumentBytes)
	}
	if rest, marked := bytes.CutPrefix(data, []byte(utf8Mark)); marked {
		return rest, nil
	}
	for _, wide := range wideEncodings {
		rest, marked := bytes.CutPrefix(data, []byte(wide.mark))
		if marked || beginsWide(data, len(wide.mark), wide.asciiAt) {
			return transcode(rest, wide.name, wide.encoding)
		}
	}
	name := charsetOf(contentType)
	if name == "" {
		name = declaredEncoding(data)
	}
	switch strings.ToLower(name) {
	case "", "utf-8", "utf8", "utf-16", "utf-16le", "utf-16be":
		// These bytes are not UTF-16, whatever they say: some libraries declare it for any string.
		return data, nil
	}
	legacy, err := ianaindex.IANA.Encoding(name)
	if err != nil || legacy == nil {
		if legacy, err = htmlindex.Get(name); err != nil {
			return nil, refusal(1, "the encoding %q is not supported; use UTF-8", clip(name))
		}
	}
	return transcode(data, name, legacy)
}

func beginsWide(data []byte, width, asciiAt int) bool {
	return len(data) >= width && data[asciiAt] != 0 && bytes.Count(data[:width], []byte{0}) == width-1
}

// charsetOf is more lenient than package mime, which loses the charset over any flaw in the header.
func charsetOf(contentType string) string {
	for parameter := range strings.SplitSeq(contentType, ";") {
		if key, value, _ := strings.Cut(parameter, "="); strings.EqualFold(trim(key), "charset") {
			return strings.Trim(value, " \t\"'")
		}
	}
	return ""
}

func declaredEncoding(data []byte) string {
	if match := encodingDeclaration.FindSubmatch(data[:bytes.IndexByte(data, '>')+1]); match != nil {
		return trim(string(match[1]))
	}
	return ""
}

func transcode(data []byte, name string, from encoding.Encoding) ([]byte, error) {
	text, err := from.NewDecoder().Bytes(data)
	if err != nil {
		return nil, refusal(1, "the document is not valid %s: %v", name, err)
	}
	// Decoders put U+FFFD for what they cannot read. One that was really sent encodes back to the input.
	if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 {
		if back, err := from.NewEncoder().Bytes(text); err != nil || !bytes.Equal(back, data) {
			return nil, refusal(1+lineBreaks(text[:at]), "these bytes are not valid %s", name)
		}
	}
	return text, nil
}

// checkCharacters finds what is not UTF-8, or not allowed in XML, with its exact line.
func checkCharacters(text []byte) error {
	for i := 0; i < len(text); i++ {
		if text[i] >= ' ' && text[i] < utf8.RuneSelf {
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 {
			return refusal(1+lineBreaks(text[:i]),
				"byte 0x%02X is not valid UTF-8; use UTF-8, or name the encoding in the XML declaration", text[i])
		}
		if notXML(r) {
			return refusal(1+lineBreaks(text[:i]), "XML does not allow the character %U", r)
		}
		i += size - 1
	}
	return nil
}

func notXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

func lineBreaks(text []byte) int {
	count := 0
	for i, c := range text {
		if c == '\r' || c == '\n' && (i == 0 || text[i-1] != '\r') {
			count++
		}
	}
	return count
}

// trim removes what XML counts as white space, and no more: other spaces may be part of a value.
func trim(s string) string {
	return strings.Trim(s, " \t\r\n")
}
