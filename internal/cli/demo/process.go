package demo

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
)

// coordinatorProcess is this program run again as "serve", so that it can really be killed.
type coordinatorProcess struct {
	dir string
	// ready is what the process last said of itself. A restart asks for the same addresses.
	ready readyLine
	cmd   *exec.Cmd
}

// readyLine is the log line that "serve --log-format json" writes in place of its banner.
type readyLine struct {
	Message  string `json:"msg"`
	BTP      string `json:"btp"`
	Console  string `json:"console"`
	Temporal string `json:"temporal"`
}

// userSetting matches the variables that are meant for the user's own coordinator.
var userSetting = regexp.MustCompile(`^(BTP|TEMPORAL|OTEL)_`)

// start returns once the coordinator is ready. The process is killed when ctx ends.
func (p *coordinatorProcess) start(ctx context.Context) error {
	const anyPort = "127.0.0.1:0"
	program, err := os.Executable()
	if err != nil {
		return err
	}
	console, err := url.Parse(p.ready.Console)
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, program, "serve", "--data", p.dir, "--log-format", "json",
		"--listen", cmp.Or(console.Host, anyPort), "--temporal-listen", cmp.Or(p.ready.Temporal, anyPort))
	cmd.Env = slices.DeleteFunc(os.Environ(), userSetting.MatchString)
	log, err := cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("starting the coordinator: %w", err)
	}
	p.cmd = cmd
	var last string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		last = lines.Text()
		var line readyLine
		if json.Unmarshal([]byte(last), &line) == nil && line.Message == "ready" {
			p.ready = line
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return nil
		}
	}
	p.kill()
	return fmt.Errorf("the coordinator did not start: %s", last)
}

func (p *coordinatorProcess) pid() int { return p.cmd.Process.Pid }

// kill gives the process no chance to clean up, and waits until it is gone. It may be repeated.
func (p *coordinatorProcess) kill() {
	_ = p.cmd.Process.Kill()
	_ = p.cmd.Wait()
}
