package btpxml

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/textfile"
)

var encodingDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)`)

// toUTF8 decodes by the byte-order mark, else the charset of contentType, else the XML declaration.
func toUTF8(data []byte, contentType string) ([]byte, error) {
	if len(data) > MaxDocumentBytes {
		return nil, refusal(1, "the document has %d bytes; the limit is %d", len(data), MaxDocumentBytes)
	}
	charset := textfile.Charset(contentType)
	if charset == "" {
		charset = declaredEncoding(data)
	}
	text, err := textfile.Transcode(data, charset)
	if wrong, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, refusal(wrong.Line, "%s", wrong.Problem)
	}
	return text, err
}

func declaredEncoding(data []byte) string {
	if match := encodingDeclaration.FindSubmatch(data[:bytes.IndexByte(data, '>')+1]); match != nil {
		return trim(string(match[1]))
	}
	return ""
}

// checkCharacters finds what is not UTF-8, or not allowed in XML, with its exact line.
func checkCharacters(text []byte) error {
	for i := 0; i < len(text); i++ {
		if text[i] >= ' ' && text[i] < utf8.RuneSelf {
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && size == 1 {
			return refusal(1+textfile.LineBreaks(text[:i]),
				"byte 0x%02X is not valid UTF-8; use UTF-8, or name the encoding in the XML declaration", text[i])
		}
		if notXML(r) {
			return refusal(1+textfile.LineBreaks(text[:i]), "XML does not allow the character %U", r)
		}
		i += size - 1
	}
	return nil
}

func notXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

// trim removes what XML counts as white space, and no more: other spaces may be part of a value.
func trim(s string) string {
	return strings.Trim(s, " \t\r\n")
}
