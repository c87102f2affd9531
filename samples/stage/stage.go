// Package stage is the scenery that the samples share: HTTP services on loopback, each with its books
// in its own SQLite database, and an audit of those books.
package stage

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	temporal "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/client"
)

// Stage is where one sample runs.
type Stage struct {
	// Temporal and BTP reach the coordinator.
	Temporal temporal.Client
	BTP      *client.Client
	// Dir is a folder for the services' databases.
	Dir string
	// Narrate hears the story, a sentence or two at a time.
	Narrate func(string)
	// Logger hears of the services' trouble. The default is slog.Default.
	Logger *slog.Logger
	// Intercept, if set, wraps the handler of the BTP messages for each firm that opens.
	Intercept func(firm string, messages http.Handler) http.Handler

	ledgers []ledger
	stops   []func()
}

// Say tells what happens next.
func (s *Stage) Say(format string, args ...any) {
	if s.Narrate != nil {
		s.Narrate(fmt.Sprintf(format, args...))
	}
}

// Listen starts an HTTP server on a free loopback port.
func (s *Stage) Listen(ctx context.Context) (mux *http.ServeMux, url string, err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, "", err
	}
	mux = http.NewServeMux()
	server := &http.Server{Handler: mux, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }()
	s.OnClose(func() { _ = server.Close() })
	return mux, "http://" + listener.Addr().String(), nil
}

// OnClose adds to what Close does.
func (s *Stage) OnClose(stop func()) { s.stops = append(s.stops, stop) }

// Close stops the services, last first.
func (s *Stage) Close() {
	for _, stop := range slices.Backward(s.stops) {
		stop()
	}
}
