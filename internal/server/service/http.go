package service

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/worker"
)

const (
	// headerTimeout also bounds the TLS handshake.
	headerTimeout = 10 * time.Second
	// bodyTimeout takes the largest request at about 200 kB/s.
	bodyTimeout = 20 * time.Second
	// replyTimeout leaves time for the body, a slow write to Temporal, the wait for a reply, and reading it.
	replyTimeout = bodyTimeout + gateway.ReplyTimeout + 45*time.Second
	// idleTimeout outlasts the minute for which load balancers commonly keep a connection.
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
	// stopGrace lets requests that are being written finish. Those that wait for a reply are then told
	// to try again, for which they get as long again.
	stopGrace = time.Second
)

func routes(o Options, plugin *worker.Plugin, health, metrics http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/btp", plugin)
	mux.Handle("GET /healthz", health)
	mux.Handle("GET /metrics", metrics)
	mux.Handle("/", plugin.Console())
	public, _ := url.Parse(o.Worker.URL) // the plugin has accepted it
	return refuseOtherSites(o.Listen, public, withAdvertisedPrefix(public.Path, plugin, mux))
}

// withAdvertisedPrefix also serves the routes at their advertised paths, for a proxy that does not strip its prefix.
func withAdvertisedPrefix(advertised string, plugin, mux http.Handler) http.Handler {
	prefix := path.Dir(advertised)
	stripped := http.StripPrefix(prefix, mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == advertised:
			plugin.ServeHTTP(w, r)
		// The console's own /api cannot be told from a prefix of that name.
		case prefix != "/" && prefix != "/api" && strings.HasPrefix(r.URL.Path, prefix+"/"):
			stripped.ServeHTTP(w, r)
		default:
			mux.ServeHTTP(w, r)
		}
	})
}

func serveHTTP(listener net.Listener, handler http.Handler, o Options) (stop func()) {
	requests, interrupt := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: handler, TLSConfig: o.TLS.Clone(), MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: bodyTimeout, WriteTimeout: replyTimeout, IdleTimeout: idleTimeout,
		BaseContext: func(net.Listener) context.Context { return requests },
		ErrorLog:    slog.NewLogLogger(o.Logger.Handler(), slog.LevelWarn),
	}
	serve := server.Serve
	if o.TLS != nil {
		serve = func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	}
	go func() {
		if err := serve(listener); !errors.Is(err, http.ErrServerClosed) {
			o.Logger.Error("the HTTP server stopped", "error", err)
		}
	}()
	return func() {
		defer interrupt()
		defer time.AfterFunc(stopGrace, interrupt).Stop()
		ctx, cancel := context.WithTimeout(context.Background(), 2*stopGrace)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	}
}
