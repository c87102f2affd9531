package api

import (
	"bytes"
	"io"
	"net/http"

	"github.com/temporal-btp/btp/internal/admission"
)

// earlyBodyBytes is how much of a body is read before its turn, so that a slow sender wastes none.
const earlyBodyBytes = 64 << 10

// admit serves a POST in its turn, and a GET unless too many are in progress. Reads do not queue, so that an
// operator can see what an overloaded coordinator is doing.
func (s *server) admit(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			defer s.reads.Add(-1)
			if s.reads.Add(1) > maxReads {
				s.fail(w, r, admission.ErrOverloaded)
				return
			}
			next.ServeHTTP(w, r)
			return
		}
		early, err := io.ReadAll(io.LimitReader(r.Body, earlyBodyBytes))
		if err != nil {
			s.fail(w, r, errCutShort())
			return
		}
		ctx, leave, err := s.Gate.Enter(r.Context(), priorityOf(r))
		if err != nil {
			s.fail(w, r, err)
			return
		}
		defer leave()
		r = r.WithContext(ctx)
		r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(early), r.Body))
		next.ServeHTTP(w, r)
	})
}

func priorityOf(r *http.Request) admission.Priority {
	if r.URL.Path == Prefix+"/transactions" {
		return admission.Beginning
	}
	return admission.Deciding
}
