package service

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

const secret = "9f2c41d07be35a68c1e4"

func readSavedTokens(t *testing.T, content string) ([]Token, error) {
	path := filepath.Join(t.TempDir(), "tokens")
	kit.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return ReadTokenFile(path)
}

func TestATokenFileIsReadAsPeopleWriteIt(t *testing.T) {
	bare, named := Token{Secret: secret}, Token{Secret: secret, Caller: worker.Caller{Name: "ops"}}
	inUTF16 := "\xff\xfe" + strings.Join(strings.Split(secret+"\r\n", ""), "\x00") + "\x00"
	for content, want := range map[string]Token{
		inUTF16:                              bare,
		`"` + secret + `"`:                   bare,
		secret + " #for-the-team-on-call":    bare,
		"# M\xfcller's\rops " + secret:       named,
		"ops\t'" + secret + "'  # until May": named,
		"ops #" + secret:                     {Secret: "#" + secret, Caller: named.Caller},
		`"On call" ` + secret + " Read-Only": {Secret: secret, Caller: worker.Caller{Name: "On call", ReadOnly: true}},
	} {
		tokens, err := readSavedTokens(t, content)
		kit.Must(t, err)
		kit.Equal(t, content, tokens, []Token{want})
	}
}

func TestAWrongTokenIsRefusedWithItsLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"BTP_TOKEN=" + secret:          "sets a variable",
		"export TOKEN=" + secret:       "sets a variable",
		"ops ${TOKEN_OF_THE_TEAM}":     "placeholder",
		"ops," + secret + ",read-only": "put spaces",
		secret + " read-only":          "needs a name",
		"ops " + secret + " readonly":  "NAME TOKEN read-only",
		"M\xfcller " + secret:          "not valid UTF-8",
	} {
		_, err := readSavedTokens(t, "# tokens\r"+line)
		said := fmt.Sprint(err)
		if !strings.Contains(said, ", line 2: ") || !strings.Contains(said, cause) || strings.Contains(said, secret) {
			t.Errorf("%q gave %q, want line 2 and %q, and no secret", line, said, cause)
		}
	}
}
