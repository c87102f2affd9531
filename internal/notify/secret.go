package notify

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/temporal-btp/btp/internal/textfile"
)

// ReadSecret returns the secret in a file, however it was saved. A file that is not text is the secret itself.
func ReadSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if text, notText := textfile.Decode(data, ""); notText == nil && isASCII(text) {
		return textfile.Unquote(strings.TrimSpace(string(text))), err
	}
	return strings.TrimSpace(string(data)), err
}

func isASCII(text []byte) bool {
	return !slices.ContainsFunc(text, func(b byte) bool { return b >= utf8.RuneSelf })
}

// ReadOrMakeSecret returns the secret in a file, and first writes a new one there if it has none.
func ReadOrMakeSecret(path string) (string, error) {
	secret, err := ReadSecret(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("reading the secret that signs notifications: %w", err)
	}
	if secret != "" {
		return secret, nil
	}
	key := make([]byte, 32)
	rand.Read(key)
	secret = secretPrefix + base64.StdEncoding.EncodeToString(key)
	if err := os.WriteFile(path, []byte(secret+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("writing the secret that signs notifications: %w", err)
	}
	return secret, nil
}
