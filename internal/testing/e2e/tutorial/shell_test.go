//go:build unix

package tutorial

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// shell is a reader's terminal: one bash, which keeps its folder, variables and jobs between commands.
type shell struct {
	input   io.Writer
	results *bufio.Scanner
	// scratch holds the commands that are running, and what they print.
	scratch string
	kill    func()
}

func startShell(t *testing.T, settings ...string) *shell {
	t.Helper()
	sh := &shell{scratch: t.TempDir()}
	cmd := exec.Command("bash")
	cmd.Dir = t.TempDir()
	cmd.Env = rig.Environment(settings...)
	// In a process group of its own, the shell and all its jobs can be killed together.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	input, err := cmd.StdinPipe()
	kit.Must(t, err)
	results, err := cmd.StdoutPipe()
	kit.Must(t, err)
	kit.Must(t, cmd.Start())
	sh.input = input
	sh.results = bufio.NewScanner(results)
	sh.kill = func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	t.Cleanup(func() {
		sh.kill()
		_ = cmd.Wait() // It reports the kill.
	})
	// If the test itself is killed, the shell's input ends, and the trap on EXIT ends its jobs.
	_, err = fmt.Fprintln(input, `set -o pipefail; trap 'failed=true' ERR; trap 'kill 0' EXIT`)
	kit.Must(t, err)
	return sh
}

// run returns what some commands printed, and whether any of them failed.
func (sh *shell) run(t *testing.T, commands string) (printed string, failed bool) {
	t.Helper()
	script := filepath.Join(sh.scratch, "commands")
	output := filepath.Join(sh.scratch, "output")
	kit.Must(t, os.WriteFile(script, []byte(commands), 0o600))
	defer time.AfterFunc(kit.Timeout, sh.kill).Stop()
	_, err := fmt.Fprintf(sh.input, "failed=false; . '%s' >'%s' 2>&1 </dev/null; echo $failed\n", script, output)
	kit.Must(t, err)
	finished := sh.results.Scan()
	data, err := os.ReadFile(output)
	kit.Must(t, err)
	if !finished {
		t.Fatalf("these commands did not finish:\n%s\n%s", commands, data)
	}
	return string(data), sh.results.Text() == "true"
}
