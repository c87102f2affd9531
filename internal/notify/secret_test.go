package notify

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestASecretIsReadHoweverItWasSaved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret")
	for content, want := range map[string]string{
		"\ufeff\"ab\"\r\n":         "ab",
		"\xff\xfea\x00b\x00\n\x00": "ab",
		"a\x00\x9f\x13\r\xe2":      "a\x00\x9f\x13\r\xe2",
	} {
		kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
		secret, err := ReadSecret(path)
		kit.Must(t, err)
		kit.Equal(t, "the secret", secret, want)
	}
}
