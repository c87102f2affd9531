package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"modernc.org/sqlite"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const testSchema = "CREATE TABLE items (id INTEGER PRIMARY KEY, body BLOB); CREATE TABLE copies (id INTEGER)"

func open(t *testing.T, path string) *sql.DB {
	t.Helper()
	db, err := Open(t.Context(), path, testSchema)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, db.Close()) })
	return db
}

func newPath(t *testing.T) string { return filepath.Join(t.TempDir(), "test.db") }

func ids(t *testing.T, db *sql.DB, table string) (all []int) {
	t.Helper()
	rows, err := db.Query("SELECT id FROM " + table + " ORDER BY id")
	kit.Must(t, err)
	defer func() { kit.Must(t, errors.Join(rows.Err(), rows.Close())) }()
	for rows.Next() {
		var id int
		kit.Must(t, rows.Scan(&id))
		all = append(all, id)
	}
	return all
}

// store writes both tables, and like a careless caller goes on after an error.
func store(db *sql.DB, id, size int, keep bool) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	_, itemErr := tx.Exec("INSERT INTO items VALUES (?, zeroblob(?))", id, size)
	_, copyErr := tx.Exec("INSERT INTO copies VALUES (?)", id)
	if !keep {
		return errors.Join(errors.New("rolled back"), tx.Rollback())
	}
	return errors.Join(itemErr, copyErr, tx.Commit())
}

func TestBothOpenersSyncEveryCommit(t *testing.T) {
	for _, open := range []func(context.Context, string, string) (*sql.DB, error){Open, OpenPlain} {
		db, err := open(t.Context(), newPath(t), testSchema)
		kit.Must(t, err)
		var got string
		kit.Must(t, db.QueryRow("SELECT journal_mode || ' ' || synchronous FROM pragma_journal_mode, pragma_synchronous").Scan(&got))
		if got != "wal 2" {
			t.Errorf("journal_mode and synchronous are %q, want WAL and full", got)
		}
		var full bool
		kit.Must(t, db.QueryRow("PRAGMA fullfsync").Scan(&full))
		kit.Equal(t, "fullfsync, without which macOS leaves data in the drive's cache", full, true)
		kit.Must(t, db.Close())
	}
}

func TestABrokenSchemaLeavesNothing(t *testing.T) {
	path := newPath(t)
	if _, err := Open(t.Context(), path, "CREATE TABLE items (other); nonsense"); err == nil {
		t.Fatal("accepted a broken schema")
	}
	kit.Must(t, store(open(t, path), 1, 1, true))
}

func TestExactlyTheAcknowledgedTransactionsAreKept(t *testing.T) {
	path := newPath(t)
	db := open(t, path)
	_, err := db.Exec("PRAGMA max_page_count = 100")
	kit.Must(t, err)
	const tooLarge = 1 << 20
	results := make([]error, 400)
	var callers sync.WaitGroup
	for id := range results {
		size := 10
		if id%100 == 1 {
			size = tooLarge
		}
		callers.Go(func() { results[id] = store(db, id, size, id%3 != 0) })
	}
	callers.Wait()
	results = append(results, store(db, len(results), 10, true))
	kit.Must(t, results[len(results)-1])
	kit.Must(t, db.Close())

	var want []int
	for id, err := range results {
		if err == nil {
			want = append(want, id)
		}
	}
	db = open(t, path)
	for _, table := range []string{"items", "copies"} {
		if got := ids(t, db, table); !slices.Equal(got, want) {
			t.Errorf("%s holds %v, want %v", table, got, want)
		}
	}
}

func TestOnlyADuplicateKeepsItsErrorCode(t *testing.T) {
	db := open(t, newPath(t))
	_, err := db.Exec("PRAGMA max_page_count = 100")
	kit.Must(t, err)
	kit.Must(t, store(db, 1, 1, true))
	if _, coded := errors.AsType[*sqlite.Error](store(db, 1, 1, true)); !coded {
		t.Error("a duplicate key has no code")
	}
	err = store(db, 2, 1<<20, true)
	if _, coded := errors.AsType[*sqlite.Error](err); coded || err == nil {
		t.Errorf("a full database gave %#v", err)
	}
}

func TestStatementsOutliveTheCache(t *testing.T) {
	db := open(t, newPath(t))
	for want := range 2 * maxStatements {
		var got int
		kit.Must(t, db.QueryRow(fmt.Sprint("SELECT ", want)).Scan(&got))
		if got != want {
			t.Fatalf("selected %d, want %d", got, want)
		}
	}
}
