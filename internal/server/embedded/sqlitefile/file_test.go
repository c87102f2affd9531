package sqlitefile

import (
	"database/sql"
	"runtime"
	"slices"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// behindAWrite runs next in the same group as a write of item 1, and returns
// what the two callers were told.
func behindAWrite(t *testing.T, path string, next func(*sql.DB) error) (writeErr, nextErr error) {
	t.Helper()
	c, err := connect(dsn(path, "foreign_keys=on"))
	kit.Must(t, err)
	kit.Must(t, c.run(testSchema+"; CREATE TABLE links (item REFERENCES items DEFERRABLE INITIALLY DEFERRED)"))
	f := &file{conn: c}
	db := sql.OpenDB(f)
	defer func() { kit.Must(t, db.Close()) }()

	tx, err := db.Begin()
	kit.Must(t, err)
	_, err = tx.Exec("INSERT INTO items (id) VALUES (1)")
	kit.Must(t, err)
	done := make(chan error)
	go func() { done <- next(db) }()
	for f.waiting.Load() == 0 {
		runtime.Gosched()
	}
	return tx.Commit(), <-done
}

func TestWhatOneCallerDoesToItsGroup(t *testing.T) {
	exec := func(query string) func(*sql.DB) error {
		return func(db *sql.DB) error {
			_, err := db.Exec(query)
			return err
		}
	}
	for name, c := range map[string]struct {
		next      func(*sql.DB) error
		nextFails bool
		kept      []int
	}{
		"a write joins it":           {exec("INSERT INTO items (id) VALUES (2)"), false, []int{1, 2}},
		"a rollback spares it":       {func(db *sql.DB) error { return store(db, 2, 1, false) }, true, []int{1}},
		"a duplicate spares it":      {exec("INSERT INTO items (id) VALUES (2), (1)"), true, []int{1}},
		"any other error fails it":   {exec("INSERT INTO missing VALUES (1)"), true, nil},
		"a refused commit fails all": {exec("INSERT INTO links VALUES (9)"), true, nil},
		"closing commits it":         {func(db *sql.DB) error { return db.Close() }, false, []int{1}},
	} {
		t.Run(name, func(t *testing.T) {
			path := newPath(t)
			writeErr, nextErr := behindAWrite(t, path, c.next)
			if (writeErr == nil) != (c.kept != nil) || (nextErr != nil) != c.nextFails {
				t.Errorf("the first caller got %v, the next %v", writeErr, nextErr)
			}
			if got := ids(t, open(t, path), "items"); !slices.Equal(got, c.kept) {
				t.Errorf("kept %v, want %v", got, c.kept)
			}
		})
	}
}

func TestAReadFailsWithTheWriteThatItSaw(t *testing.T) {
	_, readErr := behindAWrite(t, newPath(t), func(db *sql.DB) error {
		var item int
		return db.QueryRow("INSERT INTO links VALUES (9) RETURNING (SELECT id FROM items)").Scan(&item)
	})
	if readErr == nil {
		t.Error("read a row that was never committed")
	}
}
