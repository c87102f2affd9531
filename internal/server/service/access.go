package service

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// bearer compares digests, so that the time taken tells nothing of the token, not even its length.
func bearer(token string) func(*http.Request) bool {
	want := sha256.Sum256([]byte(token))
	return func(r *http.Request) bool {
		scheme, offered, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(offered)))
		return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && strings.EqualFold(scheme, "Bearer")
	}
}

// refuseOtherSites stops a web page from driving the server through its visitor's browser: from its own
// origin or, on loopback, by pointing its own name at the server.
func refuseOtherSites(listen string, public *url.URL, next http.Handler) http.Handler {
	protection := http.NewCrossOriginProtection()
	// A proxy may rewrite Host. Options.check has made sure that this is an origin.
	_ = protection.AddTrustedOrigin(public.Scheme + "://" + public.Host)
	next = protection.Handler(next)
	if host, _, _ := net.SplitHostPort(listen); !isLoopback(host) {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isOwnHost(r.Host, public.Hostname()) {
			http.Error(w, "this server does not answer to that host name: if it is a proxy's, name it with --advertise", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isOwnHost accepts any IP address, since only a name can be pointed somewhere else.
func isOwnHost(header, public string) bool {
	host := strings.TrimSuffix((&url.URL{Host: header}).Hostname(), ".")
	_, err := netip.ParseAddr(host)
	return err == nil || host == "" || isLoopback(host) || strings.EqualFold(host, strings.TrimSuffix(public, "."))
}
