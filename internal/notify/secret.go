package notify

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// ReadOrMakeSecret returns the secret in a file, and first writes a new one there if it has none.
func ReadOrMakeSecret(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("reading the secret that signs notifications: %w", err)
	}
	if secret := strings.TrimSpace(string(data)); secret != "" {
		return secret, nil
	}
	key := make([]byte, 32)
	rand.Read(key)
	secret := secretPrefix + base64.StdEncoding.EncodeToString(key)
	if err := os.WriteFile(path, []byte(secret+"\n"), 0o600); err != nil {
		return "", fmt.Errorf("writing the secret that signs notifications: %w", err)
	}
	return secret, nil
}
