package carrier

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const hiddenMark = "[hidden]"

var (
	credentialName = regexp.MustCompile(`(?i)auth|key|token|secret|pass|pwd|sig|session|credential`)
	// jsonScalar matches each string and number of well-formed JSON.
	jsonScalar = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?[0-9][0-9.eE+-]*`)
	// publicHeaders describe a request, and never say who sends it.
	publicHeaders = []string{"Accept", "Accept-Language", "Content-Type", "Content-Language", "Prefer", "User-Agent"}
)

// Secrets is what a request held that nothing may repeat, even if the peer echoes it. The zero value hides nothing.
type Secrets struct {
	// credentials are hidden everywhere.
	credentials []string
	// others are hidden only in errors. An offer may rightly repeat one, as it does the currency in a query.
	others []string
}

// NamesCredential tells whether the name of a header or a parameter suggests that its value is a secret.
func NamesCredential(name string) bool { return credentialName.MatchString(name) }

// With adds credentials.
func (s Secrets) With(credentials ...string) Secrets {
	s.credentials = append(slices.Clip(s.credentials), credentials...)
	return s
}

// WithQuery adds the query of a URL, whole and value by value.
func (s Secrets) WithQuery(location string) Secrets {
	_, query, found := strings.Cut(location, "?")
	if !found {
		return s
	}
	s = s.withValue(query, false)
	for pair := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		value = cmp.Or(value, name)
		if unescaped, err := url.PathUnescape(value); err == nil {
			value = unescaped
		}
		s = s.withValue(value, NamesCredential(name) || looksRandom(value))
	}
	return s
}

// WithHeader adds a header's value, and the parts of it that a peer may quote alone.
func (s Secrets) WithHeader(name, value string) Secrets {
	name = http.CanonicalHeaderKey(name)
	switch {
	case value == "" || slices.Contains(publicHeaders, name):
		return s
	case name == "Cookie":
		for cookie := range strings.SplitSeq(value, ";") {
			cookieName, content, _ := strings.Cut(cookie, "=")
			content = strings.Trim(content, ` "`)
			s = s.withValue(content, NamesCredential(cookieName) || len(content) >= minUnnamedCredentialBytes)
		}
		return s.With(value)
	case NamesCredential(name):
		return s.With(value).With(partsOfAuthorization(value)...)
	default:
		return s.withValue(value, len(value) >= minUnnamedCredentialBytes)
	}
}

func (s Secrets) withValue(value string, isCredential bool) Secrets {
	if isCredential {
		return s.With(value)
	}
	s.others = append(slices.Clip(s.others), value)
	return s
}

// partsOfAuthorization returns the token after a scheme, the values in a list such as key="a", and the
// password of Basic authentication.
func partsOfAuthorization(value string) []string {
	scheme, token, _ := strings.Cut(value, " ")
	parts := []string{token}
	for parameter := range strings.SplitSeq(token, ",") {
		if name, content, _ := strings.Cut(parameter, "="); NamesCredential(name) {
			parts = append(parts, strings.Trim(content, ` "`))
		}
	}
	if decoded, err := base64.StdEncoding.DecodeString(token); err == nil && strings.EqualFold(scheme, "Basic") {
		user, password, _ := strings.Cut(string(decoded), ":")
		parts = append(parts, password)
		if password == "" || looksRandom(user) { // some APIs take their key as the user's name
			parts = append(parts, user)
		}
	}
	return parts
}

// looksRandom tells a key from a word, a number or a time.
func looksRandom(value string) bool {
	return len(value) >= minRandomBytes && !strings.ContainsAny(value, ": ") &&
		strings.ContainsAny(value, "0123456789") && strings.ToUpper(value) != strings.ToLower(value)
}

// Hide returns a peer's text as one short, printable line with no secret in it.
func (s Secrets) Hide(text string) string {
	return Printable(hideEach(text, slices.Concat(s.credentials, s.others), minSecretBytes))
}

// HideCredentials returns a text of any length with no credential in it, and otherwise unchanged.
func (s Secrets) HideCredentials(text string) string {
	return hideEach(text, s.credentials, minSecretBytes)
}

// HideInJSON returns well-formed JSON with no credential in it, and otherwise unchanged.
func (s Secrets) HideInJSON(value json.RawMessage) json.RawMessage {
	credentials := slices.DeleteFunc(slices.Clone(s.credentials), couldBeAWord)
	if len(credentials) == 0 {
		return value
	}
	return jsonScalar.ReplaceAllFunc(value, func(scalar []byte) []byte {
		text := string(scalar)
		if scalar[0] == '"' {
			_ = json.Unmarshal(scalar, &text) // the JSON is well-formed
		}
		if hidden := hideEach(text, credentials, minCredentialBytes); hidden != text {
			scalar, _ = json.Marshal(hidden) // a string always can be
		}
		return scalar
	})
}

// couldBeAWord tells whether an offer may well hold a value by chance, as it may the "payments" of X-Auth-Scope.
func couldBeAWord(value string) bool {
	return len(value) < minUnnamedCredentialBytes && strings.TrimFunc(value, unicode.IsLetter) == ""
}

// hideEach replaces each secret of at least minBytes, whether it stands as it is, escaped, or in base64.
func hideEach(text string, secrets []string, minBytes int) string {
	if len(secrets) == 0 || len(text) < minBytes {
		return text
	}
	covered := make([]bool, len(text))
	literal := newTracedText(text)
	unescaped := literal.unescape()
	for _, secret := range secrets {
		if len(secret) >= minBytes {
			literal.cover(secret, covered)
			literal.cover(base64.RawStdEncoding.EncodeToString([]byte(secret)), covered)
			unescaped.cover(newTracedText(secret).unescape().text, covered)
		}
	}
	var shown strings.Builder
	for at := range len(text) {
		switch {
		case !covered[at]:
			shown.WriteByte(text[at])
		case at == 0 || !covered[at-1]:
			shown.WriteString(hiddenMark)
		}
	}
	return shown.String()
}
