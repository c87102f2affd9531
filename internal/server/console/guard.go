package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"
)

// guard keeps out strangers and other sites' pages. Where a browser does not say what site a request is
// from, it still cannot send JSON across origins, or read an answer, since the API never allows that.
// The listener's owner checks the Host header.
func (c *console) guard(api http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		switch site := r.Header.Get("Sec-Fetch-Site"); {
		case c.Token != "" && !c.bearsToken(r):
			w.Header().Set("WWW-Authenticate", "Bearer")
			c.fail(w, r, refuse(http.StatusUnauthorized, "the API needs the coordinator's token, as Authorization: Bearer"))
		case site == "cross-site" || site == "same-site":
			c.fail(w, r, refuse(http.StatusForbidden, "a page from another origin cannot use the API"))
		default:
			api.ServeHTTP(w, r)
		}
	})
}

// bearsToken compares digests, so that the time it takes does not tell the token's length.
func (c *console) bearsToken(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	got, want := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(c.Token))
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
