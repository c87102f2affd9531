// Package rig runs the product as real processes on loopback, which can be killed and started again.
// It does not link the Temporal server.
package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const (
	// startTimeout is ample for a machine that is busy compiling.
	startTimeout = 90 * time.Second
	// stopTimeout is how long a process has to end by itself.
	stopTimeout = 10 * time.Second
	readyPoll   = 25 * time.Millisecond
	// tailLines of a log are enough to see why a process ended.
	tailLines = 20
)

// Process is a program that listens on Address, and answers GET /healthz there once it can work.
type Process struct {
	Name    string
	Command []string
	// Env is added to this process's environment, less any settings of the product's and Temporal's.
	Env     []string
	Address string
	// Log is the file that gathers the output of every run.
	Log string

	mu      sync.Mutex
	running *exec.Cmd
	exited  chan struct{}
}

// NewProcess returns a process with a free Address, and its Log in a folder. The caller sets Command.
func NewProcess(name, logs string) (*Process, error) {
	address, err := FreeAddress()
	return &Process{Name: name, Address: address, Log: filepath.Join(logs, name+".log")}, err
}

// URL returns the HTTP URL of a path at the process.
func (p *Process) URL(path string) string { return "http://" + p.Address + path }

// Start runs the program, and returns once it is healthy.
func (p *Process) Start(ctx context.Context) error {
	if err := p.Launch(); err != nil {
		return err
	}
	return p.AwaitHealthy(ctx)
}

// Launch runs the program, and returns at once.
func (p *Process) Launch() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running != nil {
		return fmt.Errorf("%s has been started already", p.Name)
	}
	log, err := os.OpenFile(p.Log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	cmd := exec.Command(p.Command[0], p.Command[1:]...)
	cmd.Env = Environment(p.Env...)
	cmd.Stdout = log
	cmd.Stderr = log
	cmd.SysProcAttr = childAttributes()
	if err := cmd.Start(); err != nil {
		return errors.Join(err, log.Close())
	}
	exited := make(chan struct{})
	p.running = cmd
	p.exited = exited
	go func() {
		_ = cmd.Wait() // The log says why.
		close(exited)
	}()
	return log.Close()
}

// AwaitHealthy fails if the process ends first.
func (p *Process) AwaitHealthy(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for !healthy(ctx, p.URL("/healthz")) {
		if !p.Alive() {
			return fmt.Errorf("%s has ended:\n%s", p.Name, p.Tail())
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s is not healthy: %w\n%s", p.Name, ctx.Err(), p.Tail())
		case <-time.After(readyPoll):
		}
	}
	return nil
}

// Alive tells whether the process has been started, and has not ended.
func (p *Process) Alive() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case <-p.exited:
		return false
	default:
		return p.running != nil
	}
}

// PID is 0 after Kill or Stop.
func (p *Process) PID() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running == nil {
		return 0
	}
	return p.running.Process.Pid
}

// Kill is kill -9. It returns once the process has ended.
func (p *Process) Kill() { p.end(os.Kill) }

// Stop asks the process to end, and kills it if it does not.
func (p *Process) Stop() { p.end(syscall.SIGTERM) }

func (p *Process) end(signal os.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running == nil {
		return
	}
	if p.running.Process.Signal(signal) == nil {
		select {
		case <-p.exited:
		case <-time.After(stopTimeout):
		}
	}
	_ = p.running.Process.Kill() // It fails only for a process that has ended.
	<-p.exited
	p.running = nil
}

// KillAtCleanup ends the process with a test, and shows its log if the test failed.
func (p *Process) KillAtCleanup(t testing.TB) {
	t.Cleanup(func() {
		p.Kill()
		if p.Command != nil && t.Failed() {
			t.Logf("the log of %s ends:\n%s", p.Name, p.Tail())
		}
	})
}

// Tail returns the end of the log.
func (p *Process) Tail() string {
	data, err := os.ReadFile(p.Log)
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(data)), "\n")
	return strings.Join(lines[max(len(lines)-tailLines, 0):], "\n")
}

// Environment returns this process's, with settings in place of any that it has for the product or for
// Temporal. Those, and a temporal.toml, could lead a child to a cluster that is in use.
func Environment(settings ...string) []string {
	kept := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "BTP_") || strings.HasPrefix(v, "TEMPORAL_") || strings.HasPrefix(v, "OTEL_")
	})
	return slices.Concat(kept, []string{"TEMPORAL_CONFIG_FILE=" + os.DevNull}, settings)
}
