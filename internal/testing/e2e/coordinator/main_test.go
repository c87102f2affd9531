package coordinator

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var (
	temporalAddress string
	fullSize        = os.Getenv("BTP_TEST_FULL") == "1"
	quiet           = slog.New(slog.DiscardHandler)
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more run at once than there are cores.
	if err := errors.Join(flag.Set("test.parallel", "8"), run(m)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) error {
	dir, err := os.MkdirTemp("", "btp-coordinator-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	server, err := embedded.Start(context.Background(), embedded.Options{Dir: dir, Logger: quiet})
	if err != nil {
		return err
	}
	temporalAddress = server.Address()
	m.Run()
	return server.Stop()
}

// alone holds the names of the tests that have called runAlone.
var alone sync.Map

// runAlone is for a test that keeps the server or a core busy for seconds. Temporal gives a call and a workflow task
// ten seconds each, and several such tests at once would use those up, for one another and for every other test.
func runAlone(t *testing.T) { alone.Store(t.Name(), true) }

func runInParallel(t *testing.T) {
	topLevel, _, _ := strings.Cut(t.Name(), "/")
	if _, isAlone := alone.Load(topLevel); !isAlone {
		t.Parallel()
	}
}

func scaled(short, full int) int {
	if fullSize {
		return full
	}
	return short
}

func refused(t *testing.T, err error, fault btpxml.FaultType) string {
	t.Helper()
	refusal := kit.ErrorAs[*btp.RefusedError](t, err)
	kit.Equal(t, refusal.Text, refusal.Fault, fault)
	return refusal.Text
}
