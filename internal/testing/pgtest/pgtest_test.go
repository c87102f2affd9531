package pgtest

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAFailedStartLeavesNoFolder(t *testing.T) {
	bin, temp := t.TempDir(), t.TempDir()
	kit.Must(t, os.WriteFile(filepath.Join(bin, "initdb"), []byte("not a program"), 0o755))
	t.Setenv("PATH", bin)
	t.Setenv("TMPDIR", temp)
	if _, err := Start(); err == nil {
		t.Fatal("started without a working initdb")
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Fatalf("left behind %v: %v", left, err)
	}
}

func TestCommittedDataOutlivesStopButNotClose(t *testing.T) {
	s := ForTest(t)
	conn, err := pgx.Connect(t.Context(), s.DSN())
	kit.Must(t, err)
	_, err = conn.Exec(t.Context(), "CREATE TABLE kept AS SELECT 42 AS n")
	kit.Must(t, err)

	kit.Must(t, s.Stop())
	if conn.Ping(t.Context()) == nil {
		t.Fatal("a stopped server answered")
	}

	kit.Must(t, s.Restart())
	conn, err = pgx.Connect(t.Context(), s.DSN())
	kit.Must(t, err)
	var n int
	kit.Must(t, conn.QueryRow(t.Context(), "SELECT n FROM kept").Scan(&n))
	if n != 42 {
		t.Fatalf("read %d, want 42", n)
	}

	kit.Must(t, s.Close())
	if _, err := os.Stat(s.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the data folder is still there: %v", err)
	}
}
