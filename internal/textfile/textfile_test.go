package textfile_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/textfile"
)

func saved(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for how, content := range map[string]string{
		"clean":                 "a\nü\n",
		"with a mark":           "\ufeffa\nü\n",
		"appended to another":   "\ufeffa\r\n\ufeffü\r\n",
		"with bare CR":          "a\rü\r",
		"with Ctrl-Z":           "a\r\nü\r\n\x1a",
		"UTF-16LE":              "\xff\xfea\x00\r\x00\n\x00\xfc\x00\n\x00",
		"UTF-16LE with no mark": "a\x00\n\x00\xfc\x00\n\x00",
		"UTF-16BE":              "\xfe\xff\x00a\x00\n\x00\xfc\x00\n",
	} {
		text, err := textfile.Read(saved(t, content))
		kit.Must(t, err)
		kit.Equal(t, how, text, "a\nü\n")
	}
}

func TestWhatIsNotTextIsRefusedWithItsLine(t *testing.T) {
	for content, cause := range map[string]string{
		"a\r\nM\xfcller":              "line 2: byte 0xFC is not valid UTF-8",
		"\xff\xfea\x00\n\x00\x00\xd8": "line 2: these bytes are not valid UTF-16LE",
	} {
		_, err := textfile.Read(saved(t, content))
		kit.Contains(t, kit.ErrorAs[*textfile.Error](t, err).Error(), cause)
	}
}

func TestWordsKeepAQuotationTogether(t *testing.T) {
	words := textfile.WithoutComment(textfile.Words(" a\t\"b #c\"\u00a0“d e” realm=\"f #g\" o'clock h#i # j's"))
	kit.Equal(t, "the words", words, []string{"a", `"b #c"`, "“d e”", `realm="f #g"`, "o'clock", "h#i"})
	for word, want := range map[string]string{`"b c"`: "b c", "“d”": "d", `'e'`: "e", `"f`: `"f`, `"g"h"`: `"g"h"`} {
		kit.Equal(t, word, textfile.Unquote(word), want)
	}
}
