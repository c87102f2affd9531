package main

import (
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

func TestTheOutcomeFollowsTheWebhook(t *testing.T) {
	for books, outcome := range map[string]string{"captured": "confirmed", "expired": "mixed"} {
		t.Run(books, func(t *testing.T) {
			t.Parallel()
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			kit.Must(t, err)
			text, err := os.ReadFile("services.yaml")
			kit.Must(t, err)
			path := filepath.Join(t.TempDir(), "services.yaml")
			kit.Must(
				t,
				os.WriteFile(
					path,
					[]byte(strings.Replace(string(text), providerAddress, listener.Addr().String(), 1)),
					0o600,
				),
			)
			coordinator, err := service.Start(t.Context(), service.Options{
				Embedded: embedded.Options{
					Dir: filepath.Join(t.TempDir(), "data"),
				},
				Worker: worker.Options{Services: path},
			})
			kit.Must(t, err)
			defer coordinator.Stop()

			p := &provider{expires: books == "expired"}
			got, err := run(t.Context(), t.Output(), strings.TrimSuffix(coordinator.Console, "/"), listener, p)
			kit.Must(t, err)
			kit.Equal(t, "the outcome", got, outcome)
			kit.Equal(t, "the provider's books", slices.Collect(maps.Values(p.books)), []string{books})
		})
	}
}
