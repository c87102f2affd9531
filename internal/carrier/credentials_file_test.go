package carrier

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func readSavedCredentials(t *testing.T, content string) (map[string]string, error) {
	path := filepath.Join(t.TempDir(), "credentials")
	kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return ReadCredentials(path)
}

func TestACredentialsFileIsReadAsPeopleWriteIt(t *testing.T) {
	for content, want := range map[string]string{
		"hotel.example Bearer s3cret":                      "Bearer s3cret",
		"hotel.example\tBearer  s3cret  # until March\r\n": "Bearer s3cret",
		"# M\xfcller's\rhotel.example Bearer s3cret\r":     "Bearer s3cret",
		`"hotel.example" "Bearer s3cret"`:                  "Bearer s3cret",
		`hotel.example Bearer 's3cret'`:                    "Bearer s3cret",
		"hotel.example “Bearer s3cret”":                    "Bearer s3cret",
		"hotel.example Authorization: Bearer s3cret":       "Bearer s3cret",
		`hotel.example 'authorization:Bearer s3cret'`:      "Bearer s3cret",
		`hotel.example Authorization: "Bearer s3cret"`:     "Bearer s3cret",
		"hotel.example s3#cret":                            "s3#cret",
		`hotel.example Token token="s3 #cret", v="2" # a`:  `Token token="s3 #cret", v="2"`,
	} {
		credentials, err := readSavedCredentials(t, content)
		kit.Must(t, err)
		kit.Equal(t, content, credentials, map[string]string{"hotel.example": want})
	}
}

func TestAWrongCredentialIsRefusedWithItsLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"https://hotel.example Bearer s3cret":  "no scheme",
		"hotel.example: Bearer s3cret":         "HOST:PORT",
		"CAR.example. Bearer s3cret":           "line 1 has the same host",
		"hotel.example # s3cret":               "must be followed",
		"hotel.example = Bearer s3cret":        "a space and a scheme",
		"hotel.example X-Api-Key: s3cret":      "another header",
		"hotel.example Bearer":                 "exactly one word",
		"hotel.example Bearer s3cret // March": "a comment begins with #",
		"hotel.example Bearer s3cret;":         "stray",
		`hotel.example Bearer "s3cret`:         "stray",
		"hotel.example Bearer s3cret\u200b":    "invisible",
		"hotel.example Bearer ${HOTEL}":        "variable",
		"hotel.example Basic agent:s3cret":     "base64",
	} {
		_, err := readSavedCredentials(t, "car.example Bearer other\r\n"+line)
		said := fmt.Sprint(err)
		if !strings.Contains(said, ", line 2: ") || !strings.Contains(said, cause) || strings.Contains(said, "s3cret") {
			t.Errorf("%q gave %q, want line 2 and %q, and no secret", line, said, cause)
		}
	}
}

func TestOnlyAFileWithACommentMeansNoCredentials(t *testing.T) {
	_, err := readSavedCredentials(t, "\r\n")
	kit.ErrorIs(t, err, ErrEmptyFile)
	credentials, err := readSavedCredentials(t, "# none for now")
	kit.Must(t, err)
	kit.Equal(t, "the credentials", len(credentials), 0)
}
