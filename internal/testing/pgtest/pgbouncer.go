package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// pgBouncerConfig takes the server's port, the user and its own port. A pool of few connections, used
// in turn, makes it likely that each of a client's transactions runs on another.
const pgBouncerConfig = `[databases]
postgres = host=127.0.0.1 port=%s user=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 6
server_round_robin = 1
`

// BehindPgBouncer runs PgBouncer in transaction mode until the test ends, and returns the URL through which
// a user reaches the server.
func (s *Server) BehindPgBouncer(t testing.TB, user string) string {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program = "/usr/sbin/pgbouncer" // Debian keeps it off an ordinary user's PATH.
	}
	port, err := freePort()
	kit.Must(t, err)
	config := filepath.Join(s.dir, "pgbouncer-"+port+".ini")
	kit.Must(t, os.WriteFile(config, fmt.Appendf(nil, pgBouncerConfig, s.port, user, port), 0o644))
	cmd := exec.Command(program, config)
	s.account.apply(cmd)
	kit.Must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // It was killed.
	})
	dsn := "postgres://" + user + "@127.0.0.1:" + port + "/postgres?sslmode=disable"
	kit.EventuallyNil(t, func() error {
		conn, err := pgx.Connect(t.Context(), dsn)
		if err != nil {
			return err
		}
		return conn.Close(t.Context())
	})
	return dsn
}
