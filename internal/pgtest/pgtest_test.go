package pgtest

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/jackc/pgx/v5"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestServer(t *testing.T) {
	t.Run("a failed start leaves no folder", failedStartLeavesNoFolder)
	if Enabled() {
		t.Run("committed data outlives Stop but not Close", committedDataOutlivesStopButNotClose)
	}
}

func failedStartLeavesNoFolder(t *testing.T) {
	bin, temp := t.TempDir(), t.TempDir()
	must(t, os.WriteFile(filepath.Join(bin, "initdb"), []byte("not a program"), 0o755))
	t.Setenv("PATH", bin)
	t.Setenv("TMPDIR", temp)
	if _, err := Start(); err == nil {
		t.Fatal("started without a working initdb")
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Fatalf("left behind %v: %v", left, err)
	}
}

func committedDataOutlivesStopButNotClose(t *testing.T) {
	s := ForTest(t)
	conn, err := pgx.Connect(t.Context(), s.DSN())
	must(t, err)
	_, err = conn.Exec(t.Context(), "CREATE TABLE kept AS SELECT 42 AS n")
	must(t, err)

	must(t, s.Stop())
	if conn.Ping(t.Context()) == nil {
		t.Fatal("a stopped server answered")
	}

	must(t, s.Restart())
	conn, err = pgx.Connect(t.Context(), s.DSN())
	must(t, err)
	var n int
	must(t, conn.QueryRow(t.Context(), "SELECT n FROM kept").Scan(&n))
	if n != 42 {
		t.Fatalf("read %d, want 42", n)
	}

	must(t, s.Close())
	if _, err := os.Stat(s.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the data folder is still there: %v", err)
	}
}
