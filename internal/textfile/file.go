package textfile

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// endOfFileMark is Ctrl-Z, with which some Windows tools end a file.
const endOfFileMark = "\x1a"

// lineEnds also takes out the byte-order mark that a file brings along when it is appended to another.
var lineEnds = strings.NewReplacer(
	"\r\n"+byteOrderMark, "\n", "\n"+byteOrderMark, "\n", "\r\n", "\n", "\r", "\n",
)

// Read returns the text of a file as valid UTF-8, with LF for each line end.
func Read(path string) (string, error) {
	text, err := ReadLeniently(path)
	if err != nil {
		return "", err
	}
	if err := checkUTF8([]byte(text)); err != nil {
		return "", unreadable(path, err)
	}
	return text, nil
}

// ReadLeniently is Read for a file whose comments may be in any encoding. It leaves bytes that are not UTF-8 as
// they are, so the caller must check the parts that it uses.
func ReadLeniently(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	if data, err = Transcode(data, ""); err != nil {
		return "", unreadable(path, err)
	}
	text := strings.TrimSuffix(strings.TrimLeft(string(data), byteOrderMark), endOfFileMark)
	return lineEnds.Replace(text), nil
}

func unreadable(path string, cause error) error {
	return fmt.Errorf("%s, %w: save the file as UTF-8", path, cause)
}

// Words splits a line at white space. A word keeps its quotes, and white space between two quotes does not end it.
func Words(line string) (words []string) {
	for line = strings.TrimSpace(line); line != ""; line = strings.TrimSpace(line) {
		end := wordEnd(line)
		words = append(words, line[:end])
		line = line[end:]
	}
	return words
}

func wordEnd(line string) int {
	quotedUntil := 0
	for at, r := range line {
		switch {
		case at < quotedUntil:
		case unicode.IsSpace(r):
			return at
		case at == 0 || line[at-1] == '=':
			quotedUntil = at + quotedLength(line[at:])
		}
	}
	return len(line)
}

// closingQuotes has the curly quotes too, which word processors and chat programs put in place of straight ones.
var closingQuotes = map[rune]string{'"': `"`, '\'': `'`, '“': "”", '‘': "’"}

// quotedLength returns the length of the quotation with which a text begins, or 0.
func quotedLength(text string) int {
	opening, size := utf8.DecodeRuneInString(text)
	closing, isQuote := closingQuotes[opening]
	if at := strings.Index(text[size:], closing); isQuote && at >= 0 {
		return size + at + len(closing)
	}
	return 0
}

// Unquote returns a word without the quotes around it, if it has any.
func Unquote(word string) string {
	if word == "" || quotedLength(word) != len(word) {
		return word
	}
	_, size := utf8.DecodeRuneInString(word) // a closing quote is as long as its opening one
	return word[size : len(word)-size]
}

// WithoutComment returns the words before the first that begins with #.
func WithoutComment(words []string) []string {
	for at, word := range words {
		if strings.HasPrefix(word, "#") {
			return words[:at]
		}
	}
	return words
}

var placeholder = regexp.MustCompile(`^(\$[A-Z_]+|\$[{(].*[})]|%[A-Z_]+%|<[\w -]+>|\{\{.*\}\})$`)

// IsPlaceholder tells whether a word is one that a shell, a template or a person was meant to replace with a secret.
func IsPlaceholder(word string) bool { return placeholder.MatchString(word) }
