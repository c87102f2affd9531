package carrier

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/temporal-btp/btp/internal/textfile"
)

// ErrEmptyFile says that a file of credentials has nothing in it.
var ErrEmptyFile = errors.New("the file is empty: to give no credentials on purpose, leave a comment in it")

// oneWordSchemes are the schemes of Authorization that are followed by exactly one word.
var oneWordSchemes = []string{"bearer", "basic"}

var (
	headerName = regexp.MustCompile(`^(?i)authorization\s*[:=]\s*|^(?i)authorization\s+`)
	base64Text = regexp.MustCompile(`^[A-Za-z0-9+/_-]+=*$`)
)

// ReadCredentials reads a file with lines of "HOST AUTHORIZATION", for HTTPOptions.Credentials. Its errors quote
// nothing from the file, since any part of a wrong line may be a secret.
func ReadCredentials(path string) (map[string]string, error) {
	text, err := textfile.ReadLeniently(path)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		return nil, fmt.Errorf("%s: %w", path, ErrEmptyFile)
	}
	credentials := map[string]string{}
	lineOf := map[endpoint]int{}
	for at, line := range strings.Split(text, "\n") {
		words := textfile.WithoutComment(textfile.Words(line))
		if len(words) == 0 {
			continue
		}
		host := textfile.Unquote(words[0])
		peer, err := parseEndpoint(host)
		switch {
		case err != nil:
			err = errors.New("a line must begin with HOST or HOST:PORT, with no scheme, path or *, and then a space")
		case lineOf[peer] != 0:
			err = fmt.Errorf("line %d has the same host", lineOf[peer])
		default:
			credentials[host], err = authorization(words[1:])
		}
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, at+1, err)
		}
		lineOf[peer] = at + 1
	}
	return credentials, nil
}

// authorization returns the header's value in the words that follow a host. People copy it from a command line or a
// configuration, so it may come in quotes, and with the header's name.
func authorization(words []string) (string, error) {
	value := textfile.Unquote(strings.Join(words, " "))
	words = textfile.Words(textfile.Unquote(headerName.ReplaceAllString(value, "")))
	if len(words) == 0 {
		return "", errors.New(`the host must be followed by its Authorization header, such as "Bearer TOKEN"`)
	}
	if len(words) == 2 {
		words[1] = textfile.Unquote(words[1])
	}
	value = strings.Join(words, " ")
	scheme, last := strings.ToLower(words[0]), words[len(words)-1]
	switch {
	case strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }):
		return "", errors.New("the credential has a character that is not printable ASCII, perhaps an invisible one")
	case strings.HasSuffix(scheme, ":"):
		return "", errors.New("this looks like the name of another header, and only Authorization can be set here")
	case len(words) > 1 && !httpguts.ValidHeaderFieldName(scheme):
		return "", errors.New(`the host must be followed by a space and a scheme, as in "Bearer TOKEN"`)
	case slices.Contains(oneWordSchemes, scheme) && (len(words) != 2 || last == "" || strings.Contains(last, " ")):
		return "", errors.New("exactly one word must follow Bearer or Basic, and a comment begins with #")
	case textfile.IsPlaceholder(last):
		return "", errors.New("the credential is a variable or a placeholder, and nothing fills those in")
	case scheme == "basic" && !base64Text.MatchString(last):
		return "", errors.New("the base64 of USER:PASSWORD must follow Basic")
	case scheme == "bearer" && strings.Trim(last, `"',;`) != last:
		return "", errors.New("the token has a stray quote, comma or semicolon at one end")
	default:
		return value, nil
	}
}
