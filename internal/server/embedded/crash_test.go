//go:build linux || darwin

package embedded

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const childDirVariable = "EMBEDDED_TEST_CHILD_DIR"

func TestMain(m *testing.M) {
	dir := os.Getenv(childDirVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	if err := serveAsChild(dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// serveAsChild prints its address, then obeys and echoes each line of input:
// "full" makes every write to a file fail, and anything else undoes that.
func serveAsChild(dir string) error {
	server, err := Start(context.Background(), Options{Dir: dir, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	var usual syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual); err != nil {
		return err
	}
	fmt.Println(server.Address())
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		limit := usual
		if input.Text() == "full" {
			limit.Cur = 0
		}
		if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit); err != nil {
			return err
		}
		fmt.Println(input.Text())
	}
	return server.Stop()
}

// child is a server in a process of its own.
type child struct {
	address string
	tell    func(line string)
	kill    func()
}

func startChild(t testing.TB, dir string) child {
	t.Helper()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), childDirVariable+"="+dir)
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	kit.Must(t, err)
	output, err := cmd.StdoutPipe()
	kit.Must(t, err)
	kit.Must(t, cmd.Start())
	kill := sync.OnceFunc(func() {
		kit.Must(t, cmd.Process.Kill())
		_ = cmd.Wait() // It reports the kill.
	})
	t.Cleanup(kill)
	replies := bufio.NewReader(output)
	read := func() string {
		line, err := replies.ReadString('\n')
		kit.Must(t, err)
		return strings.TrimSpace(line)
	}
	return child{address: read(), kill: kill, tell: func(line string) {
		fmt.Fprintln(input, line)
		read()
	}}
}

// load runs workflows from many clients until n have finished. It then calls fault
// with more in flight, and returns the IDs of all whose result was seen.
func load(t testing.TB, c client.Client, n int64, fault func()) (finished []string) {
	ctx, cancel := context.WithCancel(t.Context())
	var next, count atomic.Int64
	var mu sync.Mutex
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			for ctx.Err() == nil {
				if id := fmt.Sprint("load-", next.Add(1)); runEmpty(ctx, c, id) == nil {
					mu.Lock()
					finished = append(finished, id)
					mu.Unlock()
					count.Add(1)
				}
			}
		})
	}
	kit.EventuallyNil(t, func() error {
		if got := count.Load(); got < n {
			return fmt.Errorf("%d of %d workflows finished", got, n)
		}
		return nil
	})
	fault()
	cancel()
	callers.Wait()
	return finished
}

// checkSurvivors expects the finished workflows to be listed, and "open" to go on.
func checkSurvivors(t *testing.T, c client.Client, finished []string) {
	t.Helper()
	awaitCount(t, c, "ExecutionStatus = 'Completed' AND WorkflowId IN ('"+strings.Join(finished, "','")+"')", len(finished))
	for _, id := range finished {
		kit.Must(t, c.GetWorkflow(t.Context(), id, "").Get(t.Context(), nil))
	}
	awaitStage(t, c, "open", "before")
	kit.Must(t, c.SignalWorkflow(t.Context(), "open", "", "stage", "done"))
	kit.Must(t, c.GetWorkflow(t.Context(), "open", "").Get(t.Context(), nil))
	awaitStage(t, c, "open", "done")
}

func startOpen(t testing.TB, c client.Client) {
	t.Helper()
	_, err := c.SignalWithStartWorkflow(t.Context(), "open", "stage", "before", eager("open"), staged)
	kit.Must(t, err)
	awaitStage(t, c, "open", "before")
}

func TestAKillLosesNothingThatWasAcknowledged(t *testing.T) {
	dir := t.TempDir()
	first := startChild(t, dir)
	c, _ := connect(t, client.Options{HostPort: first.address})
	startOpen(t, c)
	finished := load(t, c, 100, first.kill)

	start(t, Options{Dir: dir, Listen: first.address})
	checkSurvivors(t, c, finished)
}

func TestAFullDiskGivesErrorsUntilSpaceReturns(t *testing.T) {
	dir := t.TempDir()
	server := startChild(t, dir)
	c, _ := connect(t, client.Options{HostPort: server.address})
	startOpen(t, c)
	finished := load(t, c, 50, func() {
		server.tell("full")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := c.ExecuteWorkflow(ctx, eager("refused"), empty); err == nil {
			t.Error("started a workflow on a full disk")
		}
	})

	server.tell("free")
	kit.EventuallyNil(t, func() error { return runEmpty(t.Context(), c, "") })
	checkSurvivors(t, c, finished)
	server.kill()
	checkIntegrity(t, dir)
}

func checkIntegrity(t *testing.T, dir string) {
	t.Helper()
	for _, name := range []string{mainFile, visibilityFile} {
		db, err := sql.Open("sqlite", filepath.Join(dir, name))
		kit.Must(t, err)
		var verdict string
		kit.Must(t, errors.Join(db.QueryRow("PRAGMA integrity_check").Scan(&verdict), db.Close()))
		if verdict != "ok" {
			t.Errorf("%s: %s", name, verdict)
		}
	}
}
