// Package service puts together what `temporal-btp serve` runs: a Temporal client, a worker with the
// plugin, and the HTTP routes.
package service

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/connect"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/notify"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/telemetry"
	"github.com/temporal-btp/btp/worker"
)

// NotifySecretFile is in the embedded server's folder. It holds the secret that signs notifications unless
// Worker.NotifySecret is set.
const NotifySecretFile = "notify-secret"

// Options configures Start.
type Options struct {
	// Listen is the HTTP address. Port 0 picks a free one, which on loopback is the default.
	Listen string
	// TLS, if set, puts every route behind HTTPS.
	TLS *tls.Config
	// TokenFile holds the tokens that guard BEGIN, the Terminator's messages and the API. See ReadTokenFile.
	TokenFile string
	// Insecure allows listening beyond loopback without TokenFile or Worker.AllowPeers.
	Insecure bool
	// Embedded configures the Temporal server to run. It is used unless Temporal.HostPort is set.
	Embedded embedded.Options
	// Temporal.MetricsHandler, if set, gets the workflows' metrics instead of /metrics.
	Temporal client.Options
	// Worker.URL defaults to Listen's. If it names only a host or a folder, "btp" is added.
	Worker worker.Options
	// Register adds more workflows and activities to the worker.
	Register func(sdkworker.Worker)
	Logger   *slog.Logger
}

// Service is a running coordinator.
type Service struct {
	// URL is where BTP messages go.
	URL string
	// Console is the console's URL on the listener. It ends in a slash, and the other routes are below it.
	Console string
	Client  client.Client
	// Temporal is the address of the Temporal frontend.
	Temporal string

	mu    sync.Mutex
	stops []func()
}

// Start returns once the coordinator can work. The context bounds start-up only.
func Start(ctx context.Context, o Options) (*Service, error) {
	o.Listen = cmp.Or(o.Listen, "127.0.0.1:0")
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.Worker.Services != "" {
		// The plugin would refuse it too, but only once Temporal has started.
		if _, err := catalogue.Load(o.Worker.Services); err != nil {
			return nil, fmt.Errorf("--services: %w", err)
		}
	}
	if o.TokenFile != "" {
		tokens, err := openTokenFile(o.TokenFile, o.Logger)
		if err != nil {
			return nil, err
		}
		o.Worker.Identify = tokens.identify
	}
	s := &Service{}
	if err := s.start(ctx, o); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Service) start(ctx context.Context, o Options) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is in use: stop what listens there, or pick another address with --listen", o.Listen)
	} else if err != nil {
		return err
	}
	s.onStop(func() { _ = listener.Close() })
	s.Console = o.baseURL(listener.Addr())
	s.URL = completeAdvertisedURL(cmp.Or(o.Worker.URL, s.Console))

	metrics := telemetry.NewMetrics()
	if o.Temporal.MetricsHandler == nil {
		o.Temporal.MetricsHandler = metrics.Temporal()
	}
	if err := s.connect(ctx, o); err != nil {
		return err
	}
	o.Worker = o.pluginOptions(s.URL)
	if o.Worker.NotifySecret == "" && o.Temporal.HostPort == "" {
		if o.Worker.NotifySecret, err = notify.ReadOrMakeSecret(filepath.Join(o.Embedded.Dir, NotifySecretFile)); err != nil {
			return err
		}
	}
	g, err := newGateway(s.Client, o.Worker)
	if err != nil {
		return err
	}
	if err := reportRestore(ctx, g, o); err != nil {
		return err
	}
	plugin := worker.New(s.Client, o.Worker)
	supervisor, err := superviseWorker(s.Client, plugin, o)
	if err != nil {
		return err
	}
	s.onStop(supervisor.stop)
	health := watchHealth(s.Client, supervisor, o.Logger)
	s.onStop(health.stop)
	addGauges(metrics, health, g, o.Logger)
	s.onStop(serveHTTP(listener, routes(o, plugin, health, metrics), o))
	return ctx.Err()
}

// pluginOptions fills in what the plugin shares with the rest of the service.
func (o Options) pluginOptions(url string) worker.Options {
	w := o.Worker
	w.URL = url
	w.TaskQueue = cmp.Or(w.TaskQueue, payload.DefaultTaskQueue)
	w.Logger = o.Logger
	return w
}

func (s *Service) connect(ctx context.Context, o Options) error {
	if o.Temporal.HostPort == "" {
		o.Embedded.Logger = o.Logger
		o.Embedded.Namespace = o.Temporal.Namespace
		server, err := embedded.Start(ctx, o.Embedded)
		if errors.Is(err, syscall.EADDRINUSE) {
			return fmt.Errorf("%s is in use: if Temporal runs there, use it with --temporal %[1]s; if not, pick another address with --temporal-listen",
				o.Embedded.Listen)
		} else if err != nil {
			return err
		}
		s.onStop(func() {
			if err := server.Stop(); err != nil {
				o.Logger.Error("the embedded Temporal server did not stop cleanly", "error", err)
			}
		})
		o.Temporal.HostPort = server.Address()
		o.Temporal.ConnectionOptions.GrpcCompression = &client.GrpcCompressionNone{} // on loopback it only costs
	}
	o.Temporal.Logger = telemetry.SDKLogger(o.Logger)
	c, err := connect.Dial(ctx, o.Temporal)
	if err != nil {
		return err
	}
	s.Client = c
	s.Temporal = o.Temporal.HostPort
	s.onStop(c.Close)
	return nil
}

// newGateway returns the service's own way to the nodes, under the plugin's own policy.
func newGateway(c client.Client, o worker.Options) (*gateway.Gateway, error) {
	home := protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress(o.URL)}, TimeLimit: o.TimeLimit, AttentionAfter: o.AttentionAfter}
	policy, err := payload.NewPolicy(payload.Settings{Home: home, AllowPeers: o.AllowPeers})
	return gateway.New(c, gateway.Options{TaskQueue: o.TaskQueue, Policy: &policy, DataConverter: o.DataConverter}), err
}

func (s *Service) onStop(stop func()) { s.stops = append(s.stops, stop) }

// Stop ends what Start began, last first. Requests in progress get a moment to finish.
func (s *Service) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, stop := range slices.Backward(s.stops) {
		stop()
	}
	s.stops = nil
}
