// Package samples_test runs every sample, the demo and the Python participant in one test binary,
// since each binary that holds the Temporal server is slow to link.
package samples_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/samples/stage"
)

var (
	coordinator *service.Service
	quiet       = slog.New(slog.DiscardHandler)
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "samples-")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	coordinator, err = service.Start(context.Background(), service.Options{
		Listen: "127.0.0.1:0", Embedded: embedded.Options{Dir: dir}, Logger: quiet,
	})
	if err != nil {
		panic(err)
	}
	defer coordinator.Stop()
	m.Run()
}

type story func(context.Context, *stage.Stage) (stage.Outcome, error)

func newStage(t *testing.T) *stage.Stage {
	s := &stage.Stage{Temporal: coordinator.Client, BTP: client.New(coordinator.Client, client.Options{}), Dir: t.TempDir()}
	t.Cleanup(s.Close)
	return s
}

// tell runs a story, and checks its audit and then the books themselves, given as one line each.
func tell(t *testing.T, run story, want ...string) (*stage.Stage, stage.Outcome) {
	t.Helper()
	s := newStage(t)
	outcome, err := run(t.Context(), s)
	kit.Must(t, err)
	kit.Must(t, s.Audit(t.Context(), outcome))
	wantBooks(t, s, want...)
	return s, outcome
}

func wantBooks(t *testing.T, s *stage.Stage, want ...string) {
	t.Helper()
	books, err := s.Books(t.Context())
	kit.Must(t, err)
	var got []string
	for _, e := range books {
		got = append(got, strings.TrimSpace(fmt.Sprintf("%s: %s %s %s %s", e.Firm, e.Item, e.Price, e.State, e.Note)))
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("the books hold\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
