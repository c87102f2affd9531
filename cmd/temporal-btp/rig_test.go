package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// shared is the coordinator that commands go to unless a test starts its own.
var shared *service.Service

func TestMain(m *testing.M) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); regexp.MustCompile(`^(BTP|TEMPORAL|OTEL)_`).MatchString(name) {
			_ = os.Unsetenv(name)
		}
	}
	dir, err := os.MkdirTemp("", "temporal-btp-test")
	if err == nil {
		_ = os.Setenv("TEMPORAL_CONFIG_FILE", filepath.Join(dir, "none.toml"))
		_ = os.Setenv("XDG_DATA_HOME", filepath.Join(dir, "home"))
		shared, err = service.Start(context.Background(), service.Options{Embedded: embedded.Options{Dir: filepath.Join(dir, "data")}})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	shared.Stop()
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// output is a buffer that a test reads while a command writes.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// process is one run of the command line.
type process struct {
	stdout, stderr output
	code           int
	interrupt      context.CancelFunc
	done           chan struct{}
}

func launch(t *testing.T, stdin string, args ...string) *process {
	ctx, interrupt := context.WithCancel(context.Background())
	p := &process{interrupt: interrupt, done: make(chan struct{})}
	root := rootCommand()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&p.stdout)
	root.SetErr(&p.stderr)
	go func() {
		defer close(p.done)
		p.code = run(ctx, root)
	}()
	t.Cleanup(func() { interrupt(); <-p.done })
	return p
}

func (p *process) exits(t *testing.T, code int) *process {
	t.Helper()
	select {
	case <-p.done:
	case <-time.After(kit.Timeout):
		t.Fatalf("the command did not end:\n%s%s", &p.stdout, &p.stderr)
	}
	if p.code != code {
		t.Fatalf("exit code %d, want %d:\n%s%s", p.code, code, &p.stdout, &p.stderr)
	}
	return p
}

// refuses checks for exit code 1 and a single line that holds the words.
func (p *process) refuses(t *testing.T, words ...string) {
	t.Helper()
	line := p.exits(t, exitError).stderr.String()
	if strings.Count(line, "\n") != 1 || p.stdout.String() != "" {
		t.Errorf("want one line on stderr and nothing else, got %q and %q", line, &p.stdout)
	}
	holds(t, line, words...)
}

// command runs a command against the shared coordinator.
func command(t *testing.T, args ...string) *process {
	return launch(t, "", append(slices.Clone(args), "--temporal", shared.Temporal)...)
}

// decoded runs a command that must succeed, with --json.
func decoded[T any](t *testing.T, args ...string) (value T) {
	t.Helper()
	text := command(t, append(args, "--json")...).exits(t, exitDone).stdout.String()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// server is a running serve command.
type server struct {
	*process
	url, console, temporal string
}

var banner = regexp.MustCompile(`BTP +(\S+)\n +Console +(\S+)\n +Temporal +(\S+),`)

func serve(t *testing.T, args ...string) server {
	t.Helper()
	p := launch(t, "", append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	var found []string
	kit.Eventually(t, "serve is ready", func() bool {
		select {
		case <-p.done:
			t.Fatalf("serve ended: %s", &p.stderr)
		default:
		}
		found = banner.FindStringSubmatch(p.stdout.String())
		return found != nil
	})
	return server{p, found[1], found[2], found[3]}
}

// serveBeside starts a coordinator on the shared Temporal server, with a task queue named for the test.
func serveBeside(t *testing.T, args ...string) server {
	t.Helper()
	return serve(t, append(args, "--temporal", shared.Temporal, "--task-queue", t.Name())...)
}

func holds(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	kit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// fetch sends a GET or, with a body, a POST. Headers are pairs of name and value.
func fetch(t *testing.T, c *http.Client, url, body string, headers ...string) (status int, text string) {
	t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	r, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	kit.Must(t, err)
	r.Header.Set("Content-Type", "text/xml")
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	r.Host = r.Header.Get("Host")
	response, err := c.Do(r)
	kit.Must(t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	kit.Must(t, err)
	return response.StatusCode, string(data)
}
