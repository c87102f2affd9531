package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const token = "correct-horse-battery-staple"

func hostOf(t *testing.T, address string) string {
	u, err := url.Parse(address)
	kit.Must(t, err)
	return u.Host
}

// Each of these is refused before anything listens, or finds its loopback port taken.
func TestServeRefusals(t *testing.T) {
	t.Parallel()
	guarded := "--token-file " + file(t, token) + " --allow-peer 127.0.0.1"
	for flags, want := range map[string]string{
		"--listen 0.0.0.0:0":                                   "--insecure",
		"--listen :0 --allow-peer 127.0.0.1":                   "--token-file",
		"--listen [::]:0 --token-file " + file(t, token):       "--allow-peer",
		"--listen :0 " + guarded:                               "--advertise",
		"--listen :0 --insecure --advertise http://0.0.0.0/":   "--advertise",
		"--listen 7280":                                        "HOST:PORT",
		"--advertise btp.example":                              "--advertise",
		"--allow-peer http://a/b":                              "allowed peer",
		"--allow-peer=":                                        "--allow-peer is empty",
		"--token-file=":                                        "--token-file is empty",
		"--token-file " + file(t, "\n"):                        "is empty",
		"--token-file " + file(t, "short"):                     "shorter than 16",
		"--token-file " + file(t, token+"\n"+token):            "one word",
		"--peer-credentials " + file(t, "# a\n*.example Be x"): "line 2",
		"--tls-client-ca " + file(t, "x"):                      "--tls-cert and --tls-key",
		"--peer-ca " + file(t, "x"):                            "no PEM certificate",
		"--time-limit 0":                                       "more than 0",
		"--log-level loud":                                     "debug, info",
		"--temporal=":                                          "HOST:PORT",
		"--data x --temporal " + shared.Temporal:               "--data is for the embedded",
		"--listen " + hostOf(t, shared.URL):                    "another address with --listen",
		"--temporal-listen " + shared.Temporal:                 "another address with --temporal-listen",
		"--namespace nowhere --temporal " + shared.Temporal:    `no namespace "nowhere"`,
	} {
		t.Run(want, func(t *testing.T) {
			launch(t, "", append([]string{"serve", "--listen", "127.0.0.1:0"}, strings.Fields(flags)...)...).refuses(t, want)
		})
	}
}

func TestServeKeepsToItsOwnStore(t *testing.T) {
	home := t.TempDir()
	t.Setenv("XDG_DATA_HOME", home)
	t.Setenv("TEMPORAL_ADDRESS", shared.Temporal)
	t.Setenv("BTP_TEMPORAL_LISTEN", "127.0.0.1:0")
	t.Setenv("BTP_TIME_LIMIT", "3h")
	s := serve(t)
	holds(t, s.stdout.String(), "embedded, data in "+filepath.Join(home, "temporal-btp"))
	kit.Eventually(t, "it warns", func() bool { return strings.Contains(s.stderr.String(), "ignores TEMPORAL_ADDRESS") })

	var tx identifiers
	var tree terminal.Tree
	kit.Must(t, json.Unmarshal([]byte(launch(t, "", "begin", "atom", "--json", "--temporal", s.temporal).exits(t, exitDone).stdout.String()), &tx))
	kit.Must(t, json.Unmarshal([]byte(launch(t, "", "status", tx.ID, "--json", "--temporal", s.temporal).exits(t, exitDone).stdout.String()), &tree))
	if limit := tree.Deadline.Sub(tree.Began); limit != 3*time.Hour {
		t.Errorf("the time limit is %s", limit)
	}
	launch(t, "", "status", tx.ID).refuses(t, "no such transaction")
}

func TestStopDuringStartUp(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := launch(t, "", "serve", "--listen", "127.0.0.1:0", "--temporal-listen", "127.0.0.1:0", "--data", dir)
	kit.Eventually(t, "it has begun to use the folder", func() bool {
		entries, _ := os.ReadDir(dir)
		return len(entries) > 0
	})
	p.interrupt()
	p.exits(t, exitDone)
	serve(t, "--temporal-listen", "127.0.0.1:0", "--data", dir)
}

func TestStopTellsWaitingCallersToTryAgain(t *testing.T) {
	t.Parallel()
	s := serveBeside(t)
	tx := begin(t, "atom", "--task-queue", t.Name())
	enrol(t, tx, "away").down.Store(true)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", hostOf(t, s.url))
	kit.Must(t, err)
	defer func() { _ = conn.Close() }()
	body := envelope(t, btpxml.Message{Kind: btpxml.PrepareInferiors, TransactionID: tx.TransactionID})
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.url, strings.NewReader(body))
	kit.Must(t, err)
	request.Header.Set("Content-Type", "text/xml")
	kit.Must(t, request.Write(conn))
	kit.Eventually(t, "the request is waiting", func() bool {
		return decoded[terminal.Tree](t, "status", tx.ID).Inferiors[0].Status == btpxml.StatePreparing
	})

	s.interrupt()
	response, err := http.ReadResponse(bufio.NewReader(conn), request)
	kit.Must(t, err)
	kit.Must(t, response.Body.Close())
	if response.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("the caller got %s", response.Status)
	}
	s.exits(t, exitDone)
}

func TestSlowClientIsDropped(t *testing.T) {
	t.Parallel()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", hostOf(t, shared.URL))
	kit.Must(t, err)
	defer func() { _ = conn.Close() }()
	kit.Must(t, conn.SetDeadline(time.Now().Add(kit.Timeout)))
	_, err = io.WriteString(conn, "POST /btp HTTP/1.1\r\n")
	kit.Must(t, err)
	if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection stayed open")
	}
}

func TestHelpVersionAndCompletion(t *testing.T) {
	t.Parallel()
	for _, cmd := range rootCommand().Commands() {
		if cmd.Name() != "demo" && cmd.Name() != "bench" {
			holds(t, launch(t, "", cmd.Name(), "--help").exits(t, exitDone).stdout.String(), "Examples:")
		}
	}
	holds(t, launch(t, "", "--version").exits(t, exitDone).stdout.String(), "temporal-btp version", "go1.")
	holds(t, launch(t, "", "__complete", "begin", "").exits(t, exitDone).stdout.String(), "atom\ncohesion")
	holds(t, launch(t, "", "__complete", "list", "--state", "").exits(t, exitDone).stdout.String(), "mixed")
}
