package faults

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	// recoveryTimeout outlasts a time limit, and then the longest pause between repeats of a message.
	recoveryTimeout = 3 * time.Minute
	poll            = 100 * time.Millisecond
)

// programs is the folder for what the tests build, once each.
var programs string

var (
	product = sync.OnceValues(func() (string, error) { return rig.Product(context.Background(), programs) })
	cluster = sync.OnceValues(func() (string, error) { return rig.Build(context.Background(), programs, "internal/testing/cluster") })
)

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	switch address := os.Getenv(shopAddress); os.Getenv(shopRole) {
	case roleShop:
		return runShop(address)
	case roleHotel:
		return runHotel(address)
	case roleWorker:
		return runWorker(address)
	}
	if programs, err = os.MkdirTemp("", "btp-faults-"); err != nil {
		return err
	}
	// The tests spend their time waiting, so they all run at once unless the command line says otherwise.
	if err := flag.Set("test.parallel", "8"); err != nil {
		return err
	}
	m.Run()
	return os.RemoveAll(programs)
}

func built(t *testing.T, program func() (string, error)) string {
	t.Helper()
	path, err := program()
	kit.Must(t, err)
	return path
}

func newProcess(t *testing.T, name string) *rig.Process {
	t.Helper()
	p, err := rig.NewProcess(name, t.TempDir())
	kit.Must(t, err)
	p.KillAtCleanup(t)
	return p
}

// startServe runs a coordinator with its embedded Temporal server.
func startServe(t *testing.T, dir string) *rig.Process {
	t.Helper()
	temporal, err := rig.FreeAddress()
	kit.Must(t, err)
	p := newProcess(t, "serve")
	p.Command = []string{built(t, product), "serve", "--listen", p.Address, "--temporal-listen", temporal, "--data", filepath.Join(dir, "data")}
	kit.Must(t, p.Start(t.Context()))
	return p
}

func connect(t *testing.T, url string) *client.Client {
	t.Helper()
	c, err := client.NewHTTP(url, client.HTTPOptions{})
	kit.Must(t, err)
	return c
}

// pause lets time pass where that is the scenario, and tells whether ctx outlasted it.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
