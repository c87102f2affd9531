package strictjson_test

import (
	"fmt"
	"testing"

	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTextIsDecodedAsMarkedOrDeclared(t *testing.T) {
	for _, c := range []struct{ sent, charset, want string }{
		{"\"M\xfcller \x80\"", "ISO-8859-1", `"Müller €"`},
		{`"Müller"`, "iso-8859-1", `"Müller"`},
		{"\"\xa3\xf3d\xbc\"", "iso-8859-2", `"Łódź"`},
		{"\ufeff\"ü\"", "iso-8859-2", `"ü"`},
		{"\xff\xfe\"\x00\xfc\x00\"\x00", "", `"ü"`},
		{`"\ud83d\ude00 \\ud83d \ufffd"`, "", `"\ud83d\ude00 \\ud83d \ufffd"`},
	} {
		text, err := strictjson.Text([]byte(c.sent), c.charset)
		kit.Must(t, err)
		kit.Equal(t, c.sent, string(text), c.want)
	}
}

func TestTextThatWouldBeAlteredIsRefused(t *testing.T) {
	for _, c := range []struct{ sent, charset, cause string }{
		{"[\n\"M\xfcller\"]", "", "line 2: byte 0xFC is not valid UTF-8"},
		{"\"M\xfcller\"", "utf-8", "not valid UTF-8"},
		{`"a"`, "ebcdic-x", `the encoding "ebcdic-x" is not supported`},
		{`"ü\ud83d"`, "", `line 1, column 3: \ud83d is half of a UTF-16 pair`},
		{`"\ude00\ud83d"`, "", `\ude00 is half`},
	} {
		_, err := strictjson.Text([]byte(c.sent), c.charset)
		kit.Contains(t, fmt.Sprint(err), c.cause)
	}
}

func TestASyntaxErrorNamesItsPosition(t *testing.T) {
	for sent, cause := range map[string]string{
		"{\r\n  \"ü\": 1 \"b\": 2}": `line 2, column 10: invalid character '"'`,
		"{\"a\": 1,\n}":             "line 2, column 1: JSON allows no comma before '}'",
		"{\r// note\r}":             "line 2, column 1: JSON has no comments",
		"{“a”: 1}":                  "line 1, column 2: JSON needs straight double quotes",
		"{\u00a0}":                  "line 1, column 2: invalid character U+00A0",
		`{"a": `:                    "line 1, column 7: unexpected end",
		"":                          "line 1, column 1: unexpected end",
	} {
		kit.Contains(t, fmt.Sprint(strictjson.Decode([]byte(sent), nil)), cause)
	}
}
