// Package pgtest runs a throwaway PostgreSQL server from the binaries installed
// on this machine, for tests and benchmarks.
package pgtest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	startTimeout = time.Minute
	readyPoll    = 20 * time.Millisecond
)

// ErrNotInstalled means that PostgreSQL's server binaries were not found.
var ErrNotInstalled = errors.New("PostgreSQL is not installed (on Debian: apt-get install postgresql)")

// Server is a PostgreSQL server with its own data folder and loopback port. Its
// methods must not be called concurrently, except for DSN.
type Server struct {
	bin     string
	dir     string
	port    string
	account account

	process *os.Process   // nil while stopped
	exited  chan struct{} // closed when process has ended
}

// Start creates an empty server and returns once it accepts connections. The
// caller must Close it.
func Start() (*Server, error) {
	bin, err := findBinaries()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "pgtest-")
	if err != nil {
		return nil, err
	}
	s := &Server{bin: bin, dir: dir}
	if err := s.create(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// DSN is the URL of the database "postgres", as a superuser with no password.
func (s *Server) DSN() string {
	return "postgres://postgres@127.0.0.1:" + s.port + "/postgres?sslmode=disable"
}

// Stop ends the server in immediate mode, as a crash would: clients are cut off
// and the next start recovers from the log. Stopping twice does nothing.
func (s *Server) Stop() error {
	if s.process == nil {
		return nil
	}
	if err := s.process.Signal(immediateShutdown); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	<-s.exited
	s.process = nil
	return nil
}

// Restart stops the server if it runs, and starts it on the same data and port.
func (s *Server) Restart() error {
	if err := s.Stop(); err != nil {
		return err
	}
	if err := s.launch(); err != nil {
		return err
	}
	if err := s.awaitReady(); err != nil {
		log, _ := os.ReadFile(s.logPath()) // The log only adds detail.
		return errors.Join(fmt.Errorf("start PostgreSQL: %w\n%s", err, log), s.Stop())
	}
	return nil
}

// RestartAsStandby restarts the server as one that only reads, until pg_promote is called.
func (s *Server) RestartAsStandby() error {
	touch := exec.Command("touch", filepath.Join(s.dir, "data", "standby.signal"))
	s.account.apply(touch) // The server opens the file for writing.
	if out, err := touch.CombinedOutput(); err != nil {
		return fmt.Errorf("touch: %w\n%s", err, out)
	}
	return s.Restart()
}

// Close stops the server and deletes its data.
func (s *Server) Close() error {
	return errors.Join(s.Stop(), os.RemoveAll(s.dir))
}

func (s *Server) create() (err error) {
	if s.account, err = chooseAccount(s.dir); err != nil {
		return err
	}
	initdb := s.command("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if out, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, out)
	}
	if s.port, err = freePort(); err != nil {
		return err
	}
	return s.Restart()
}

func (s *Server) launch() error {
	log, err := os.Create(s.logPath())
	if err != nil {
		return err
	}
	cmd := s.command("postgres", "-p", s.port, "-c", "listen_addresses=127.0.0.1",
		"-c", "unix_socket_directories=", "-c", "max_connections=300")
	cmd.Stdout = log
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		return errors.Join(err, log.Close())
	}
	exited := make(chan struct{})
	s.process = cmd.Process
	s.exited = exited
	go func() {
		_ = cmd.Wait() // An immediate shutdown has no status worth reporting.
		close(exited)
	}()
	return log.Close()
}

func (s *Server) awaitReady() error {
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	for {
		conn, err := pgx.Connect(ctx, s.DSN())
		if err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-s.exited:
			return errors.New("the server exited")
		case <-ctx.Done():
			return err
		case <-time.After(readyPoll):
		}
	}
}

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append([]string{"-D", filepath.Join(s.dir, "data")}, args...)...)
	cmd.Dir = s.dir
	s.account.apply(cmd)
	return cmd
}

func (s *Server) logPath() string { return filepath.Join(s.dir, "log") }

// findBinaries prefers PATH, then the newest version in Debian's layout.
func findBinaries() (string, error) {
	if path, err := exec.LookPath("initdb"); err == nil {
		path, err = filepath.EvalSymlinks(path)
		return filepath.Dir(path), err
	}
	paths, err := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if err != nil {
		return "", err
	}
	bin := ""
	newest := 0.0
	for _, path := range paths {
		version, err := strconv.ParseFloat(filepath.Base(filepath.Dir(filepath.Dir(path))), 64)
		if err == nil && version > newest {
			bin = filepath.Dir(path)
			newest = version
		}
	}
	if bin == "" {
		return "", ErrNotInstalled
	}
	return bin, nil
}

func freePort() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	_, port, err := net.SplitHostPort(listener.Addr().String())
	return port, errors.Join(err, listener.Close())
}
