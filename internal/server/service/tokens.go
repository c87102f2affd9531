package service

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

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

// Token is one entry of a token file.
type Token struct {
	Secret string
	Caller worker.Caller
}

// ReadTokenFile reads a file that holds one bare token, or lines of "NAME TOKEN" and "NAME TOKEN read-only".
// Beside an error it returns the tokens of the lines that are right. An error quotes nothing from the file,
// since any part of a wrong line may be a secret.
func ReadTokenFile(path string) ([]Token, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parseTokens(path, string(data))
}

func parseTokens(path, text string) ([]Token, error) {
	text = strings.TrimPrefix(text, "\ufeff")
	if words := strings.Fields(text); len(words) == 1 {
		if err := checkSecret(words[0]); err != nil {
			return nil, err
		}
		return []Token{{Secret: words[0]}}, nil
	}
	var tokens []Token
	var errs []error
	for at, line := range strings.Split(text, "\n") {
		words := strings.Fields(line)
		if len(words) == 0 || strings.HasPrefix(words[0], "#") {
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

// parseTokenLine takes a bare token too, so that names can be added to a file whose token is in use.
func parseTokenLine(words []string, earlier []Token) (Token, error) {
	var token Token
	switch {
	case len(words) == 1 && slices.ContainsFunc(earlier, func(other Token) bool { return other.Caller.Name == "" }):
		return Token{}, errors.New("a token must be one word on one line, and only one may lack a name")
	case len(words) == 1:
		token.Secret = words[0]
	case len(words) == 2, len(words) == 3 && words[2] == readOnlyWord:
		token = Token{Secret: words[1], Caller: worker.Caller{Name: words[0], ReadOnly: len(words) == 3}}
	default:
		return Token{}, errors.New(`write "NAME TOKEN" or "NAME TOKEN read-only", each as one word`)
	}
	name := token.Caller.Name
	switch {
	case len(name) > maxTokenNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, isUnprintable):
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
	default:
		return nil
	}
}
