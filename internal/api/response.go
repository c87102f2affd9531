package api

import (
	"encoding/json"
	"net/http"
	"regexp"

	"github.com/temporal-btp/btp/internal/gateway"
)

// hidden stands where a secret was.
const hidden = "(hidden)"

// transactionSecret is the part of a transaction-identifier that gives the right to decide. It can turn
// up in any text that a peer wrote, so it is taken out of whole answers.
var transactionSecret = regexp.MustCompile(`(urn:btp:transaction:)[0-9a-f]{32}`)

// hidesSecrets is false for a caller who could read them from Temporal anyway.
func (s *server) hidesSecrets() bool { return s.access == gateway.Outside }

// serveJSON serves what a function returns.
func serveJSON[T any](s *server, serve func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if value, err := serve(r); err != nil {
			s.fail(w, r, err)
		} else {
			writeJSON(w, http.StatusOK, "application/json", value, s.hidesSecrets())
		}
	}
}

// serveWithTransactionID is serveJSON for the routes that hand out a transaction-identifier.
func serveWithTransactionID(s *server, serve func(*http.Request) (*Transaction, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if tx, err := serve(r); err != nil {
			s.fail(w, r, err)
		} else {
			writeJSON(w, http.StatusOK, "application/json", tx, false)
		}
	}
}

func writeJSON[T any](w http.ResponseWriter, status int, mediaType string, value T, hideSecrets bool) {
	data, err := json.Marshal(value)
	if err != nil {
		http.Error(w, "the answer cannot be written as JSON: "+err.Error(), http.StatusInternalServerError)
		return
	}
	if hideSecrets {
		data = transactionSecret.ReplaceAll(data, []byte("${1}"+hidden))
	}
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(append(data, '\n'))
}
