package coordinator

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/embedded"
)

// patience is how long a test may take. It is far more than any needs on an idle machine.
const patience = 4 * time.Minute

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

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Fatalf("%q lacks %q", text, part)
	}
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func as[E error](t *testing.T, err error) E {
	t.Helper()
	typed, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got %v, want a %T", err, typed)
	}
	return typed
}

func refused(t *testing.T, err error, fault btpxml.FaultType) string {
	t.Helper()
	refusal := as[*btp.RefusedError](t, err)
	equal(t, refusal.Text, refusal.Fault, fault)
	return refusal.Text
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for wait := 5 * time.Millisecond; !done(); wait = min(2*wait, 250*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
		time.Sleep(wait)
	}
}
