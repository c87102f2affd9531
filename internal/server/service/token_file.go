package service

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/temporal-btp/btp/internal/reload"
	"github.com/temporal-btp/btp/worker"
)

// tokenFile authorizes requests by the tokens that a file holds now.
//
// It looks at the file for each request, which costs microseconds. A wrong line is left out, so a token
// that was removed stops working whatever else is wrong. But a file that is missing or has no usable token
// is most likely being replaced, so the tokens that it last held stay in force.
type tokenFile struct {
	tokens *reload.Value[[]hashedToken]
	logger *slog.Logger
}

type hashedToken struct {
	digest [sha256.Size]byte
	caller worker.Caller
}

func openTokenFile(path string, logger *slog.Logger) (*tokenFile, error) {
	tokens, err := reload.Open(reload.Source[[]hashedToken]{Paths: []string{path}, Load: func(previous []hashedToken) ([]hashedToken, error) {
		tokens, err := ReadTokenFile(path)
		if len(tokens) == 0 {
			return previous, err
		}
		hashed := make([]hashedToken, len(tokens))
		for at, token := range tokens {
			hashed[at] = hashedToken{sha256.Sum256([]byte(token.Secret)), token.Caller}
		}
		return hashed, err
	}})
	if err != nil {
		return nil, fmt.Errorf("--token-file: %w", err)
	}
	return &tokenFile{tokens: tokens, logger: logger}, nil
}

// identify compares digests, so that the time taken tells nothing of a token, not even its length.
func (f *tokenFile) identify(r *http.Request) (worker.Caller, bool) {
	scheme, offered, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return worker.Caller{}, false
	}
	digest := sha256.Sum256([]byte(strings.TrimSpace(offered)))
	for _, token := range f.tokens.Get(f.logger) {
		if subtle.ConstantTimeCompare(digest[:], token.digest[:]) == 1 {
			return token.caller, true
		}
	}
	return worker.Caller{}, false
}
