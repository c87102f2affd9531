// Package service puts together what `temporal-btp serve` runs: a Temporal client, a worker with the
// plugin, and the HTTP routes.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"syscall"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/temporal-btp/btp/internal/embedded"
	"github.com/temporal-btp/btp/internal/wire"
	"github.com/temporal-btp/btp/worker"
)

// Options configures Start.
type Options struct {
	// Listen is the HTTP address. Port 0 picks a free one.
	Listen string
	// Embedded configures the Temporal server to run. It is used unless Temporal.HostPort is set.
	Embedded embedded.Options
	Temporal client.Options
	// Worker.URL defaults to Listen's.
	Worker worker.Options
	// Register adds more workflows and activities to the worker.
	Register func(sdkworker.Worker)
	Logger   *slog.Logger
}

// Service is a running coordinator.
type Service struct {
	// URL is where BTP messages go.
	URL    string
	Client client.Client
	// Temporal is the address of the Temporal frontend.
	Temporal string

	stops []func()
}

// Start returns once the coordinator can work.
func Start(ctx context.Context, o Options) (_ *Service, err error) {
	s := &Service{}
	defer func() {
		if err != nil {
			s.Stop()
		}
	}()
	o.Logger = cmp.Or(o.Logger, slog.Default())
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: stop what listens there, or pick another address with --listen", o.Listen)
	} else if err != nil {
		return nil, err
	}
	s.stops = append(s.stops, func() { _ = listener.Close() })
	if err := s.connect(ctx, o); err != nil {
		return nil, err
	}
	o.Worker.URL = cmp.Or(o.Worker.URL, "http://"+listener.Addr().String()+"/btp")
	o.Worker.TaskQueue = cmp.Or(o.Worker.TaskQueue, wire.DefaultTaskQueue)
	o.Worker.Logger, s.URL = o.Logger, o.Worker.URL
	plugin := worker.New(s.Client, o.Worker)
	w := sdkworker.New(s.Client, o.Worker.TaskQueue, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	if o.Register != nil {
		o.Register(w)
	}
	if err := w.Start(); err != nil {
		return nil, err
	}
	s.stops = append(s.stops, w.Stop)

	mux := http.NewServeMux()
	mux.Handle("/btp", plugin)
	mux.HandleFunc("GET /healthz", func(http.ResponseWriter, *http.Request) {})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(listener) }()
	s.stops = append(s.stops, func() { _ = server.Close() })
	return s, nil
}

func (s *Service) connect(ctx context.Context, o Options) error {
	if o.Temporal.HostPort == "" {
		o.Embedded.Logger, o.Embedded.Namespace = o.Logger, o.Temporal.Namespace
		server, err := embedded.Start(ctx, o.Embedded)
		if err != nil {
			return err
		}
		s.stops = append(s.stops, func() { _ = server.Stop() })
		o.Temporal.HostPort = server.Address()
	}
	o.Temporal.Logger = log.NewStructuredLogger(o.Logger)
	c, err := client.DialContext(ctx, o.Temporal)
	if err != nil {
		return err
	}
	s.Client, s.Temporal, s.stops = c, o.Temporal.HostPort, append(s.stops, c.Close)
	return nil
}

// Stop ends what Start began, last first.
func (s *Service) Stop() {
	for _, stop := range slices.Backward(s.stops) {
		stop()
	}
	s.stops = nil
}
