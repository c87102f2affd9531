// Package mysqltest runs a throwaway MariaDB server from the binaries installed on this machine, for
// tests and benchmarks.
package mysqltest

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/go-sql-driver/mysql"
)

const (
	startTimeout = time.Minute
	readyPoll    = 20 * time.Millisecond
)

// Server is a MariaDB server with its own data folder. It listens only on a socket in that folder.
type Server struct {
	dir     string
	process *os.Process
	exited  chan struct{} // closed when process has ended
	log     bytes.Buffer  // may be read once it has
}

// Start creates an empty server and returns once it accepts connections. The caller must Close it.
func Start() (*Server, error) {
	dir, err := os.MkdirTemp("", "mysqltest-")
	if err != nil {
		return nil, err
	}
	s := &Server{dir: dir}
	if err := s.start(); err != nil {
		closeErr := s.Close()
		return nil, errors.Join(fmt.Errorf("start MariaDB (on Debian: apt-get install mariadb-server): %w\n%s", err, &s.log), closeErr)
	}
	return s, nil
}

// DSN names a database, or none, for the driver "mysql". The user is root, with no password.
func (s *Server) DSN(database string) string {
	config := mysql.NewConfig()
	config.User = "root"
	config.Net = "unix"
	config.Addr = s.socket()
	config.DBName = database
	return config.FormatDSN()
}

// Close kills the server and deletes its data.
func (s *Server) Close() error {
	if s.process != nil {
		if err := s.process.Kill(); err != nil && !errors.Is(err, os.ErrProcessDone) {
			return err
		}
		<-s.exited
	}
	return os.RemoveAll(s.dir)
}

func (s *Server) socket() string { return filepath.Join(s.dir, "socket") }

func (s *Server) start() error {
	// --no-defaults keeps the machine's own server, and its files, out of this.
	shared := []string{"--no-defaults", "--datadir=" + filepath.Join(s.dir, "data"), "--tmpdir=" + s.dir, "--innodb-log-file-size=16M"}
	if os.Geteuid() == 0 {
		shared = append(shared, "--user=root")
	}
	install := exec.Command("mariadb-install-db", append(shared, "--auth-root-authentication-method=normal", "--skip-test-db")...)
	if out, err := install.CombinedOutput(); err != nil {
		return fmt.Errorf("mariadb-install-db: %w\n%s", err, out)
	}
	program, err := exec.LookPath("mariadbd")
	if err != nil {
		program = "/usr/sbin/mariadbd" // not on an ordinary user's PATH
	}
	server := exec.Command(program, append(shared, "--skip-networking", "--socket="+s.socket(), "--max-connections=300")...)
	server.Stderr = &s.log
	if err := server.Start(); err != nil {
		return err
	}
	s.process = server.Process
	s.exited = make(chan struct{})
	go func() {
		_ = server.Wait() // being killed is no status worth reporting
		close(s.exited)
	}()
	return s.awaitReady()
}

func (s *Server) awaitReady() error {
	db, err := sql.Open("mysql", s.DSN(""))
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	giveUp := time.After(startTimeout)
	for {
		if err = db.Ping(); err == nil {
			return nil
		}
		select {
		case <-s.exited:
			return errors.New("the server exited")
		case <-giveUp:
			return err
		case <-time.After(readyPoll):
		}
	}
}
