package api

import (
	"net/http"
	"net/url"
	"strings"
)

// An ID may hold slashes, as the alarm's does. A proxy that strips a prefix decodes each %2F in a path, and may then
// merge slashes and resolve dots. This file gets an ID through all the same.

// idInQuery stands in a path for an ID that is in the parameter id.
const idInQuery = "-"

// TransactionPath returns the path, below Prefix, of a transaction or of an action on it. It has a query if a proxy
// might alter the ID in a path, or if the ID's end could pass for an action.
func TransactionPath(id, action string) string {
	if action != "" {
		action = "/" + action
	}
	isAltered := strings.Contains("/"+id+"/", "//") || strings.Contains("/"+id, "/.")
	if isAltered || action == "" && endsInAction(id) {
		return "/transactions/" + idInQuery + action + "?" + url.Values{"id": {id}}.Encode()
	}
	return "/transactions/" + url.PathEscape(id) + action
}

func endsInAction(id string) bool {
	at := strings.LastIndex(id, "/")
	routes := new(server).routes()
	return at >= 0 && (routes["GET /transactions/{id}"+id[at:]] != nil || routes["POST /transactions/{id}"+id[at:]] != nil)
}

// withIDInEitherPlace serves a route whose path may have idInQuery.
func withIDInEitherPlace(next http.HandlerFunc) http.HandlerFunc {
	fromQuery := withIDFromQuery(next)
	return func(w http.ResponseWriter, r *http.Request) {
		if r.PathValue("id") == idInQuery && r.URL.Query().Has("id") {
			fromQuery(w, r)
			return
		}
		next(w, r)
	}
}

// withSlashesEscaped returns a request that has a route, if r is that request with the slashes in its ID decoded.
func withSlashesEscaped(routes *http.ServeMux, r *http.Request) (*http.Request, bool) {
	const folder = Prefix + "/transactions/"
	rest, inFolder := strings.CutPrefix(r.URL.Path, folder)
	at := strings.LastIndex(rest, "/")
	if !inFolder || at < 0 {
		return nil, false
	}
	for _, escaped := range []string{url.PathEscape(rest[:at]) + rest[at:], url.PathEscape(rest)} {
		other := r.Clone(r.Context())
		other.URL.RawPath = folder + escaped
		if _, pattern := routes.Handler(other); pattern != "/" {
			return other, true
		}
	}
	return nil, false
}
