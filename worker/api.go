package worker

import (
	"net/http"
	"slices"
	"sync/atomic"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/console"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Caller is whoever made an HTTP request, as Options.Identify knows them.
type Caller struct {
	// Name is logged, and recorded in the transaction, with each confirm, cancel, retry, resolve and move.
	Name string
	// ReadOnly lets the caller look at transactions, but not begin, change or export them.
	ReadOnly bool
}

// API returns the handler for the JSON API, whose paths begin with /api/. To mount it below a prefix, use
// http.StripPrefix. Whoever it lets in can decide any transaction, so set Options.Identify, or put it
// behind middleware that authorizes.
func (p *Plugin) API() http.Handler {
	// The gateway may not exist until the plugin's worker has been made.
	var ready atomic.Pointer[http.Handler]
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if ready.Load() == nil {
			g, err := p.connected()
			if err != nil {
				api.Unavailable(w, err.Error())
				return
			}
			options := api.Options{Gateway: g, Identify: p.identify, Logger: p.options.Logger, Gate: p.gate}
			ready.CompareAndSwap(nil, new(api.New(options)))
		}
		(*ready.Load()).ServeHTTP(w, r)
	})
}

// Console returns the handler for the web console: its pages at /, and API below /api/. The pages hold no
// data, and are served to anyone. They use relative URLs, so http.StripPrefix can mount it anywhere.
func (p *Plugin) Console() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/api/", p.API())
	mux.Handle("/", console.Pages())
	return mux
}

// authorize checks a request to /btp that holds guarded messages, and returns it with the caller in its
// context. If it returns false it has answered already.
func (p *Plugin) authorize(w http.ResponseWriter, r *http.Request, messages []btpxml.Message) (*http.Request, bool) {
	who, authorized := p.identify(r)
	switch {
	case !authorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
		carrier.WriteError(w, http.StatusUnauthorized, "BEGIN and the Terminator's messages need authorization")
		return r, false
	case who.ReadOnly && slices.ContainsFunc(messages, isNotObserving):
		carrier.WriteError(w, http.StatusForbidden, "this caller is read-only, and may only ask for statuses")
		return r, false
	}
	if who.Name != "" {
		p.logDecisions(who.Name, messages)
	}
	return r.WithContext(caller.With(r.Context(), who)), true
}

func isNotObserving(group btpxml.Message) bool {
	return slices.ContainsFunc(group.Members(), func(m btpxml.Message) bool { return protocol.Sender(m) != protocol.FromObserver })
}

func (p *Plugin) logDecisions(name string, messages []btpxml.Message) {
	for _, group := range messages {
		for _, m := range group.Members() {
			if protocol.Sender(m) == protocol.FromTerminator && m.Kind != btpxml.PrepareInferiors {
				p.options.Logger.Info("a request was made", "request", m.Kind.Name(), "transaction", protocol.Target(m), "by", name)
			}
		}
	}
}

// identify says who made a request, and whether they are let in at all.
func (p *Plugin) identify(r *http.Request) (caller.Caller, bool) {
	if p.options.Identify == nil {
		return caller.Caller{}, true
	}
	who, known := p.options.Identify(r)
	return caller.Caller(who), known
}

// identifyAuthorized returns the Identify that also applies Authorize.
func (o Options) identifyAuthorized() func(*http.Request) (Caller, bool) {
	if o.Authorize == nil {
		return o.Identify
	}
	return func(r *http.Request) (Caller, bool) {
		if authorized := o.Authorize(r); !authorized || o.Identify == nil {
			return Caller{}, authorized
		}
		return o.Identify(r)
	}
}
