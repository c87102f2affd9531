package coordinator

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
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
