package service

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/textfile"
	"github.com/temporal-btp/btp/worker"
)

const (
	// minTokenBytes puts a random token beyond guessing over a network.
	minTokenBytes = 16
	// maxTokenNameBytes keeps a name fit for a log line and for a transaction's record.
	maxTokenNameBytes = 100

	readOnlyWord = "read-only"
	howToMakeOne = `make one with "openssl rand -hex 32"`
)

// assignment matches a line of an environment file, such as BTP_TOKEN=9f2c.
var assignment = regexp.MustCompile(`^(?i:\w*token)=[^=]`)

// Token is one entry of a token file.
type Token struct {
	Secret string
	Caller worker.Caller
}

// ReadTokenFile reads a file that holds one bare token, or lines of "NAME TOKEN" and "NAME TOKEN read-only".
// Beside an error it returns the tokens of the lines that are right. An error quotes nothing from the file,
// since any part of a wrong line may be a secret.
func ReadTokenFile(path string) ([]Token, error) {
	text, err := textfile.ReadLeniently(path)
	if err != nil {
		return nil, err
	}
	var tokens []Token
	var errs []error
	isOneWord := len(strings.Fields(text)) == 1
	for at, line := range strings.Split(text, "\n") {
		words := textfile.Words(line)
		if !isOneWord {
			words = withoutComment(words)
		}
		if len(words) == 0 {
			continue
		}
		if token, err := parseTokenLine(words, tokens); err != nil {
			errs = append(errs, fmt.Errorf("%s, line %d: %w", path, at+1, err))
		} else {
			tokens = append(tokens, token)
		}
	}
	if len(tokens)+len(errs) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return tokens, errors.Join(errs...)
}

// withoutComment keeps a token that begins with #, where the word before it is too short to be the token.
func withoutComment(words []string) []string {
	kept := textfile.WithoutComment(words)
	if len(kept) == 1 && len(words) > 1 && len(words[0]) < minTokenBytes && len(words[1]) >= minTokenBytes {
		return slices.Concat(words[:2], textfile.WithoutComment(words[2:]))
	}
	return kept
}

// parseTokenLine takes a bare token too, so that names can be added to a file whose token is in use.
func parseTokenLine(words []string, earlier []Token) (Token, error) {
	for at, word := range words {
		words[at] = textfile.Unquote(word)
	}
	var token Token
	isNameless := func(other Token) bool { return other.Caller.Name == "" }
	switch {
	case !utf8.ValidString(strings.Join(words, " ")):
		return Token{}, errors.New("the line is not valid UTF-8: save the file in that encoding")
	case len(words) == 1 && slices.ContainsFunc(earlier, isNameless):
		return Token{}, errors.New("a token must be one word on one line, and only one may lack a name")
	case len(words) == 1:
		token.Secret = words[0]
	case len(words) == 2 && words[1] == readOnlyWord:
		return Token{}, errors.New(`a read-only token needs a name: write "NAME TOKEN read-only"`)
	case len(words) == 2, len(words) == 3 && strings.EqualFold(words[2], readOnlyWord):
		token = Token{Secret: words[1], Caller: worker.Caller{Name: words[0], ReadOnly: len(words) == 3}}
	default:
		return Token{}, errors.New(`write "NAME TOKEN" or "NAME TOKEN read-only", each as one word, and any comment after #`)
	}
	name := token.Caller.Name
	switch {
	case len(name) > maxTokenNameBytes || strings.ContainsFunc(name, isUnprintable):
		return Token{}, fmt.Errorf("the name must be printable, and at most %d bytes", maxTokenNameBytes)
	case slices.ContainsFunc(earlier, func(other Token) bool { return other.Secret == token.Secret }):
		return Token{}, errors.New("an earlier line has the same token")
	default:
		return token, checkSecret(token.Secret)
	}
}

func isUnprintable(r rune) bool { return !unicode.IsPrint(r) }

func checkSecret(secret string) error {
	switch {
	case len(secret) < minTokenBytes:
		return fmt.Errorf("the token is shorter than %d characters: %s", minTokenBytes, howToMakeOne)
	case strings.ContainsFunc(secret, func(r rune) bool { return r <= ' ' || r > '~' }):
		return errors.New("the token must be one word of printable ASCII: " + howToMakeOne)
	case assignment.MatchString(secret):
		return errors.New(`this sets a variable: write the token alone, or "NAME TOKEN"`)
	case strings.HasSuffix(secret, readOnlyWord):
		return errors.New(`put spaces between the parts of "NAME TOKEN read-only"`)
	case textfile.IsPlaceholder(secret):
		return errors.New("the token is a variable or a placeholder, and nothing fills those in")
	default:
		return nil
	}
}
