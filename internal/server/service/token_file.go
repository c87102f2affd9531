package service

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/temporal-btp/btp/worker"
)

// tokenFile authorizes requests by the tokens that a file holds now.
//
// It reads the file for each request, which costs microseconds, and unlike a look at its size and time
// cannot miss a change. A wrong line is left out, so a token that was removed stops working whatever else
// is wrong. But a file that is missing or has no usable token is most likely being replaced, so the
// tokens that it last held stay in force.
type tokenFile struct {
	path   string
	logger *slog.Logger

	mu      sync.Mutex
	content []byte
	tokens  []hashedToken
}

type hashedToken struct {
	digest [sha256.Size]byte
	caller worker.Caller
}

func openTokenFile(path string, logger *slog.Logger) (*tokenFile, error) {
	f := &tokenFile{path: path, logger: logger}
	if err := f.reload(); err != nil {
		return nil, fmt.Errorf("--token-file: %w", err)
	}
	return f, nil
}

// reload returns an error only once for each content of the file.
func (f *tokenFile) reload() error {
	content, err := os.ReadFile(f.path)
	if f.tokens != nil && bytes.Equal(content, f.content) {
		return nil
	}
	f.content = content
	if err != nil {
		return err
	}
	tokens, err := parseTokens(f.path, string(content))
	if len(tokens) > 0 {
		f.tokens = make([]hashedToken, len(tokens))
		for at, token := range tokens {
			f.tokens[at] = hashedToken{sha256.Sum256([]byte(token.Secret)), token.Caller}
		}
	}
	return err
}

func (f *tokenFile) current() []hashedToken {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.reload(); err != nil {
		f.logger.Error("the token file is wrong; its usable tokens apply or, if it has none, those that it last held", "error", err)
	}
	return f.tokens
}

// identify compares digests, so that the time taken tells nothing of a token, not even its length.
func (f *tokenFile) identify(r *http.Request) (worker.Caller, bool) {
	scheme, offered, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return worker.Caller{}, false
	}
	digest := sha256.Sum256([]byte(strings.TrimSpace(offered)))
	for _, token := range f.current() {
		if subtle.ConstantTimeCompare(digest[:], token.digest[:]) == 1 {
			return token.caller, true
		}
	}
	return worker.Caller{}, false
}
