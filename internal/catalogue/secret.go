package catalogue

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/temporal-btp/btp/internal/textfile"
)

// secret is a credential. It is written out, unless it has env or file.
type secret struct {
	written, env, file string
	// mayBeEmpty is for the password of an API that takes its key as the user's name.
	mayBeEmpty bool
}

// read returns the value as it is now. Its errors quote nothing of it.
func (s secret) read() (string, error) {
	value, where := s.written, "a credential in the catalogue"
	switch {
	case s.env != "":
		var isSet bool
		where = "the environment variable " + s.env
		if value, isSet = os.LookupEnv(s.env); !isSet {
			return "", fmt.Errorf("%s is not set", where)
		}
	case s.file != "":
		var err error
		where = "the file " + s.file
		if value, err = textfile.Read(s.file); err != nil {
			return "", fmt.Errorf("a secret cannot be read: %w", err)
		}
	}
	switch value = strings.TrimRight(value, "\r\n"); {
	case value == "" && !s.mayBeEmpty:
		return "", fmt.Errorf("%s is empty", where)
	case len(value) > maxSecretBytes:
		return "", fmt.Errorf("%s exceeds the limit of %d bytes for a secret", where, maxSecretBytes)
	case strings.ContainsFunc(value, unicode.IsControl):
		return "", fmt.Errorf("%s must be one line, with no control character", where)
	default:
		return value, nil
	}
}

// secret reads a credential, which is text, {env: NAME} or {file: PATH}.
func (r *reader) secret(of entry) secret {
	s := secret{mayBeEmpty: of.key == "password"}
	if of.value.kind != mappingNode {
		if of.value.kind != nullNode {
			s.written = of.value.text
		}
		if _, err := s.read(); err != nil || of.value.kind == listNode {
			r.fail(of.line, "%.60s must be one line of text, {env: NAME} or {file: PATH}", of.key)
		} else if textfile.IsPlaceholder(s.written) || strings.Contains(s.written, "{$") {
			r.fail(of.line, "nothing fills the placeholder in %.60s; write {env: NAME} or {file: PATH}", of.key)
		}
		return s
	}
	// A key that is not known is not quoted, since it may be the secret itself.
	entries := of.value.entries
	if len(entries) != 1 || !entries[0].value.isScalar() || entries[0].value.text == "" {
		r.fail(of.line, "a secret is either {env: NAME} or {file: PATH}")
		return s
	}
	switch name := entries[0].value.text; {
	case entries[0].key == "env" && !strings.ContainsAny(name, "$=% "):
		s.env = name
	case entries[0].key == "file" && filepath.IsAbs(name):
		s.file = name
	case entries[0].key == "file":
		s.file = filepath.Join(r.folder, name)
	default:
		r.fail(entries[0].line, "a secret is either {env: NAME}, with the variable's bare name, or {file: PATH}")
		return s
	}
	if _, err := s.read(); err != nil {
		r.warn(of.line, "%v, so no request that needs it can be sent", err)
	}
	return s
}

// guardedSecret is secret for a value that should not stand in the file.
func (r *reader) guardedSecret(f fields, key string) secret {
	if !r.require(f, key) {
		return secret{}
	}
	s := r.secret(f.given[key])
	if s.written != "" {
		r.warn(f.given[key].line, "%s is written in the catalogue; write it as {env: NAME} or {file: PATH}", key)
	}
	return s
}
