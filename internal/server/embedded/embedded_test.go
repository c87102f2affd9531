package embedded

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func refusal(t *testing.T, opts Options, wants ...string) error {
	t.Helper()
	server, err := Start(t.Context(), opts)
	if err == nil {
		kit.Must(t, server.Stop())
		t.Fatalf("started with %+v", opts)
	}
	for _, want := range wants {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%q does not mention %q", err, want)
		}
	}
	return err
}

func TestARestartKeepsWorkflowsAndTakesANewRetention(t *testing.T) {
	for name, stock := range map[string]bool{"tuned": false, "stock": true} {
		t.Run(name, func(t *testing.T) {
			opts := Options{Dir: filepath.Join(t.TempDir(), "a b#c%41"), Namespace: "shop", Stock: stock}
			for round, retention := range []time.Duration{time.Hour, 48 * time.Hour} {
				opts.Retention = retention
				server := start(t, opts)
				opts.Listen = server.Address()
				c, stop := connect(t, client.Options{HostPort: server.Address(), Namespace: "shop"})
				kit.Must(t, runEmpty(t.Context(), c, "reused"))
				awaitCount(t, c, "ExecutionStatus = 'Completed'", round+1)
				namespace, err := c.WorkflowService().DescribeNamespace(t.Context(), &workflowservice.DescribeNamespaceRequest{Namespace: "shop"})
				kit.Must(t, err)
				if got := namespace.Config.WorkflowExecutionRetentionTtl.AsDuration(); got != retention {
					t.Errorf("retention is %v, want %v", got, retention)
				}
				stop()
				kit.Must(t, server.Stop())
			}
		})
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for want, opts := range map[string]Options{
		"needs a data folder": {},
		"is negative":         {Dir: t.TempDir(), Retention: -1},
		"is too short":        {Dir: t.TempDir(), Retention: 59 * time.Minute},
		"is not host:port":    {Dir: t.TempDir(), Listen: "7233"},
		"has no port":         {Dir: t.TempDir(), Listen: "127.0.0.1:65536"},
		"loopback only":       {Dir: t.TempDir(), Listen: ":7233"},
		`not "0.0.0.0:7233"`:  {Dir: t.TempDir(), Listen: "0.0.0.0:7233"},
	} {
		_ = refusal(t, opts, want)
	}
}

func TestABusyPortIsRecognisable(t *testing.T) {
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	kit.Must(t, err)
	defer func() { kit.Must(t, busy.Close()) }()
	address := busy.Addr().String()
	if err := refusal(t, Options{Dir: t.TempDir(), Listen: address}, address); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("%v is not EADDRINUSE", err)
	}
}

func TestAFolderHasOneServer(t *testing.T) {
	dir := t.TempDir()
	start(t, Options{Dir: dir})
	_ = refusal(t, Options{Dir: dir}, dir, "in use")
}

func TestAFolderOfAnotherFormatIsRefusedUntouched(t *testing.T) {
	for want, text := range map[string]string{
		"newer than this build": `{"version": 2}`,
		"unknown format":        `{}`,
		"Temporal schema":       `{"version": 1, "temporalSchema": "99"}`,
		"unreadable":            `{"vers`,
	} {
		dir := t.TempDir()
		kit.Must(t, os.WriteFile(filepath.Join(dir, formatFile), []byte(text), 0o600))
		_ = refusal(t, Options{Dir: dir}, dir, want)
		files, err := os.ReadDir(dir)
		kit.Must(t, err)
		after, err := os.ReadFile(filepath.Join(dir, formatFile))
		kit.Must(t, err)
		if len(files) != 1 || string(after) != text {
			t.Errorf("%s: the folder now holds %v and %q", text, files, after)
		}
	}
}
