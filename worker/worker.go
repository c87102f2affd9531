// Package worker adds the BTP coordinator to a Temporal worker.
//
//	coordinator := worker.New(c, worker.Options{URL: "https://shop.example/btp"})
//	w := sdkworker.New(c, "orders", sdkworker.Options{Plugins: []sdkworker.Plugin{coordinator}})
//	http.Handle("POST /btp", coordinator)
//
// It can be the client's plugin instead, and then belongs to every worker made from that client:
//
//	coordinator := worker.New(nil, worker.Options{URL: "https://shop.example/btp"})
//	c, err := sdkclient.Dial(sdkclient.Options{Plugins: []sdkclient.Plugin{coordinator}})
//
// The plugin leaves the worker's data converter, codec and other workflows as they are.
package worker

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/trace"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/admission"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/notify"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Options configures a Plugin. Every field is optional.
type Options struct {
	// URL is where peers reach the Plugin as an http.Handler. Without it, only workflows and activities
	// can take part.
	URL string
	// TaskQueue is where transactions run. The default is that of the worker which has the plugin.
	TaskQueue string
	// TimeLimit cancels a transaction that was begun without one. The default is 24 hours.
	TimeLimit time.Duration
	// AttentionAfter is how long an outcome or a move may go unanswered before the transaction is listed
	// as needing attention. A transaction keeps the value that it began with. The default is 5 minutes.
	AttentionAfter time.Duration
	// NotifyURL is posted a JSON event, at least once, whenever a transaction comes to need attention.
	// NotifySecret signs each one as a Standard Webhook, and also what is posted to a transaction's OnOutcome URL.
	// It must have at least 16 bytes. Every worker on the task queue needs the same two.
	NotifyURL    string
	NotifySecret string
	// TemporalUI is the base URL of Temporal's web UI. API and Console then link to each transaction's workflow.
	TemporalUI string

	// Identify guards BEGIN, the Terminator's messages, API and Console, which answer 401 if it returns false.
	// It names the caller, and can make them read-only. Partners need only the CONTEXT. The default lets
	// everyone begin transactions.
	Identify func(*http.Request) (Caller, bool)
	// Authorize is Identify for callers with no name. If both are set, a request has to pass both.
	//
	// Deprecated: Use Identify.
	Authorize func(*http.Request) bool
	// Services is the path of a catalogue: a YAML file that describes the APIs which participants may name. New
	// reads it, and a mistake in it keeps the worker from starting. Every worker on the task queue needs the same one.
	Services string
	// AllowPeers lists where messages may be sent: HOST, HOST:PORT, *.SUFFIX or a CIDR range. The default
	// is anywhere but link-local addresses.
	AllowPeers []string
	// PeerTLS holds the roots that peers are checked against, and the certificate for mutual TLS.
	PeerTLS *tls.Config
	// PeerCredentials maps HOST or HOST:PORT to the Authorization header that it is sent.
	PeerCredentials map[string]string
	// PeerAccess replaces PeerTLS and PeerCredentials where they rotate. It is asked before each request,
	// and must return the same *tls.Config until that changes.
	PeerAccess func() (*tls.Config, map[string]string)
	// PeerProxy is the URL of an http, https or socks5 proxy through which every peer is reached.
	// AllowPeers still applies.
	PeerProxy string

	// DataConverter defaults to the Temporal client's. Set it only if that client is a wrapper of your own.
	DataConverter converter.DataConverter
	// Logger and TracerProvider default to the global ones. Metrics go to the Temporal client's handler.
	Logger         *slog.Logger
	TracerProvider trace.TracerProvider
}

// Plugin is a Temporal worker or client plugin that runs transactions, and the http.Handler that takes their
// BTP messages. Any number of processes can run one, and each can serve any transaction.
type Plugin struct {
	sdkworker.PluginBase
	clientPluginBase

	options Options
	policy  payload.Policy
	tracer  trace.Tracer
	// catalogue is nil without Options.Services.
	catalogue *catalogue.Catalogue
	// invalid is why Options cannot be used. Starting the worker reports it.
	invalid error

	gateway  atomic.Pointer[gateway.Gateway]
	outbound *outbound
	gate     *admission.Gate
	// inFlight counts the requests to ServeHTTP that the gate does not.
	inFlight atomic.Int64
	// watchesStore says that workflows get their identifiers from the gateway.
	watchesStore atomic.Bool

	mu sync.Mutex
	// client is nil until a worker starts, if New was given none.
	client client.Client
	// queueIsFinal says that no later worker changes the gateway's task queue.
	queueIsFinal bool
	// workers is by their instance keys.
	workers map[string]*pluggedWorker
	// replayers holds the keys of those that have the workflows already.
	replayers map[string]bool
}

// New returns a Plugin. c is the client that its worker is made with, or nil if the Plugin is for that
// client's own options, or for a replayer.
func New(c client.Client, o Options) *Plugin {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	o.Identify = o.identifyAuthorized()
	if o.TracerProvider == nil {
		o.TracerProvider = otel.GetTracerProvider()
	}
	p := &Plugin{
		client: c, options: o, tracer: o.TracerProvider.Tracer("github.com/temporal-btp/btp"),
		workers: map[string]*pluggedWorker{}, replayers: map[string]bool{},
	}
	p.policy, p.invalid = o.policy()
	p.invalid = cmp.Or(p.invalid, p.loadCatalogue())
	p.outbound = newOutbound(p)
	if signer, err := notify.NewSigner(o.NotifySecret); err == nil {
		p.policy.SignsNotices = true
		p.policy.PostOutcome = func(ctx context.Context, notice payload.OutcomeNotice) error {
			return signer.PostOutcome(ctx, p.outbound.http, notice)
		}
	}
	p.gate = admission.NewGate(admission.DefaultLimits(), o.Logger)
	if c != nil && o.TaskQueue != "" {
		p.connect(o.TaskQueue)
		p.queueIsFinal = true
	}
	return p
}

func (o Options) policy() (payload.Policy, error) {
	address := payload.CoordinatorAddress()
	if o.URL != "" {
		u, err := url.Parse(o.URL)
		if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil {
			return payload.Policy{}, errors.New("the coordinator's URL must be http or https, with a host and no password")
		}
		address = btpxml.HTTPAddress(o.URL)
	}
	if _, err := carrier.ParseProxy(o.PeerProxy); err != nil {
		return payload.Policy{}, err
	}
	if o.TimeLimit < 0 {
		return payload.Policy{}, fmt.Errorf("the time limit %s is negative", o.TimeLimit)
	}
	if o.AttentionAfter < 0 {
		return payload.Policy{}, fmt.Errorf("AttentionAfter is negative: %s", o.AttentionAfter)
	}
	if err := gateway.CheckTemporalUI(o.TemporalUI); err != nil {
		return payload.Policy{}, err
	}
	home := protocol.Home{Addresses: []btpxml.Address{address}, TimeLimit: o.TimeLimit, AttentionAfter: o.AttentionAfter}
	policy, err := payload.NewPolicy(payload.Settings{Home: home, AllowPeers: o.AllowPeers})
	if err != nil || o.NotifyURL == "" {
		return policy, err
	}
	receiver, err := notify.NewReceiver(o.NotifyURL, o.NotifySecret)
	if err != nil {
		return payload.Policy{}, err
	}
	policy.Notify = receiver.Post
	return policy, nil
}

func (p *Plugin) loadCatalogue() (err error) {
	if p.options.Services == "" {
		return nil
	}
	if p.catalogue, err = catalogue.Load(p.options.Services); err != nil {
		return err
	}
	p.policy.Services = p.catalogue.Services()
	for _, warning := range p.catalogue.Warnings {
		p.options.Logger.Warn("the catalogue of services: "+warning.Text, "file", p.options.Services, "line", warning.Line)
	}
	return nil
}

// connect opens the gateway, once the client and the task queue are known.
func (p *Plugin) connect(taskQueue string) {
	p.gateway.Store(gateway.New(p.client, gateway.Options{
		TaskQueue: taskQueue, Policy: &p.policy, DataConverter: p.options.DataConverter, Forward: p.outbound.forward,
		TemporalUI: p.options.TemporalUI, Logger: p.options.Logger, RequireAuthorization: p.options.Identify != nil,
	}))
}

// connected returns the gateway, or why there is none.
func (p *Plugin) connected() (*gateway.Gateway, error) {
	if p.invalid != nil {
		return nil, fmt.Errorf("btp: %w", p.invalid)
	}
	if g := p.gateway.Load(); g != nil {
		return g, nil
	}
	return nil, errors.New("btp: the plugin needs a worker that has started, or a client and Options.TaskQueue")
}
