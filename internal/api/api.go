// Package api is the JSON API under /api/v1, which applications, the command line and the console all
// use. openapi.json is its reference.
//
// Only a 2xx means that a request was done as asked. Every other answer is a Problem.
package api

import (
	"cmp"
	_ "embed" // for the OpenAPI document
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/caller"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/listing"
)

// Prefix begins the path of every route, apart from those of the first release.
const Prefix = "/api/v1"

//go:embed openapi.json
var openAPIDocument []byte

// Options configures New.
type Options struct {
	Gateway *gateway.Gateway
	// Identify says who made a request, or returns false to refuse it. Nil lets everyone in.
	Identify func(*http.Request) (caller.Caller, bool)
	Logger   *slog.Logger
	// Gate is shared with the process's other ways in. The default is one of the API's own.
	Gate *admission.Gate
}

type server struct {
	Options
	// access is gateway.Inside only for InProcess, whose caller has a Temporal client of its own.
	access gateway.Access
	lister *listing.Lister
	counts *sharedRead[listing.Counts]
	probe  *sharedRead[bool]
	reads  atomic.Int64
	// statusReads holds a token for each status that is being read for a caller who has waited in vain.
	statusReads chan struct{}
}

// New returns the handler for every path under /api/.
func New(o Options) http.Handler { return newHandler(o, gateway.Outside) }

func newHandler(o Options, access gateway.Access) http.Handler {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.Gate == nil {
		o.Gate = admission.NewGate(admission.DefaultLimits(), o.Logger)
	}
	s := &server{Options: o, access: access, statusReads: make(chan struct{}, maxStatusReads)}
	s.lister = listing.New(o.Gateway)
	s.counts = &sharedRead[listing.Counts]{read: s.lister.Counts, timeout: countsTimeout, maxAge: maxCountsAge}
	s.probe = &sharedRead[bool]{read: s.reachesTemporal, timeout: probeTimeout, maxAge: maxProbeAge}
	routes := http.NewServeMux()
	for route, handler := range s.routes() {
		method, path, _ := strings.Cut(route, " ")
		routes.Handle(method+" "+Prefix+path, withIDInEitherPlace(handler))
	}
	s.addReleasedRoutes(routes)
	routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { s.serveUnrouted(routes, w, r) })

	// The document holds no data, and generators fetch it without a token.
	public := http.NewServeMux()
	public.HandleFunc("GET "+Prefix+"/openapi.json", serveOpenAPI)
	public.Handle("/", s.guard(s.admit(routes)))
	return public
}

// routes returns the handlers by method and path, as openapi.json has them. A GET must change nothing, and
// must not give the right to decide, since read-only callers may make every GET and nothing else.
func (s *server) routes() map[string]http.HandlerFunc {
	return map[string]http.HandlerFunc{
		"POST /transactions":                serveWithTransactionID(s, s.begin),
		"GET /transactions/{id}":            serveJSON(s, s.status),
		"POST /transactions/{id}/inferiors": s.serveAction(s.enlist),
		"POST /transactions/{id}/replies":   s.serveAction(s.takeReplies),
		"POST /transactions/{id}/prepare":   s.serveAction(s.prepare),
		"POST /transactions/{id}/confirm":   s.serveAction(s.confirm),
		"POST /transactions/{id}/extend":    s.serveAction(s.extend),
		"POST /transactions/{id}/cancel":    s.serveAction(s.cancel),
		"POST /transactions/{id}/report":    s.serveAction(s.report),

		"GET /transactions":                 serveJSON(s, s.list),
		"GET /session":                      serveJSON(s, s.session),
		"GET /counts":                       serveJSON(s, s.count),
		"GET /transactions/{id}/journal":    serveJSON(s, s.journal),
		"GET /transactions/{id}/overview":   serveJSON(s, s.overview),
		"GET /transactions/{id}/selectable": serveJSON(s, s.selectable),

		"POST /transactions/{id}/retry":   s.serveAction(s.retry),
		"POST /transactions/{id}/resolve": s.serveAction(s.resolve),
		"POST /transactions/{id}/export":  s.serveNodeState(s.export),
		"POST /import":                    serveWithTransactionID(s, s.importNode),
	}
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(openAPIDocument)
}

// serveUnrouted tells a wrong method from a wrong path, as ServeMux does in plain text, and both from a path that a
// proxy has decoded.
func (s *server) serveUnrouted(routes *http.ServeMux, w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		other := r.Clone(r.Context())
		other.Method = method
		if _, pattern := routes.Handler(other); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	switch escaped, hasRoute := withSlashesEscaped(routes, r); {
	case len(allowed) > 0:
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		s.fail(w, r, refuse(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, " or ")))
	case hasRoute:
		routes.ServeHTTP(w, escaped)
	default:
		s.fail(w, r, refuse(http.StatusNotFound, "there is no such route: %s/openapi.json lists them", Prefix))
	}
}
