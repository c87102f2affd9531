package service

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/temporal-btp/btp/internal/api"
)

// refuseOtherSites stops a web page from driving the server through its visitor's browser: from its own
// origin or, on loopback, by pointing its own name at the server.
func refuseOtherSites(listen string, public *url.URL, next http.Handler) http.Handler {
	protection := http.NewCrossOriginProtection()
	// A proxy may rewrite Host. Options.check has made sure that this is an origin.
	_ = protection.AddTrustedOrigin(public.Scheme + "://" + public.Host)
	protection.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		api.Forbid(w, r, "a page from another origin cannot use this server")
	}))
	next = protection.Handler(next)
	if host, _, _ := net.SplitHostPort(listen); !isLoopback(host) {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isOwnHost(r.Host, public.Hostname()) {
			api.Forbid(w, r, fmt.Sprintf("this server does not answer to the Host %.255q: have the proxy pass on the advertised name, "+
				"as nginx does with \"proxy_set_header Host $host\", or name this one with --advertise", r.Host))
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
