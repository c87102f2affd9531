// Package sqlitefile opens the SQLite files of the embedded server.
package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // Registers the driver named "sqlite".
)

// Open opens the database at path for this process alone, and gives an empty one
// schema, all or nothing. Transactions run one at a time, and those that queue up
// share one sync to disk. A commit, or a statement outside a transaction, returns
// only once all that it wrote or read is on disk.
func Open(ctx context.Context, path, schema string) (*sql.DB, error) {
	if err := createPrivately(path); err != nil {
		return nil, err
	}
	c, err := connect(dsn(path,
		"locking_mode=exclusive", // No file locks to take in each transaction.
		"cache_size=-32768",      // In KiB.
		"temp_store=memory",      // Nothing is written outside the data folder.
	))
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	db := sql.OpenDB(&file{conn: c})
	db.SetMaxIdleConns(maxGroupSize)
	return setUp(ctx, path, schema, db)
}

// OpenPlain is Open with the unwrapped driver and SQLite's defaults, which is how
// Temporal opens a file. It is as durable as Open.
func OpenPlain(ctx context.Context, path, schema string) (*sql.DB, error) {
	if err := createPrivately(path); err != nil {
		return nil, err
	}
	db, err := sql.Open("sqlite", dsn(path))
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	return setUp(ctx, path, schema, db)
}

// createPrivately makes an empty file unless there is one. SQLite would let everybody read a new database, and gives
// its log the same mode.
func createPrivately(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

func dsn(path string, pragmas ...string) string {
	// On macOS a plain fsync leaves the data in the drive's cache. Other systems ignore fullfsync.
	query := url.Values{
		"_pragma":      append(pragmas, "journal_mode=wal", "synchronous=full", "fullfsync=on"),
		"_time_format": {"sqlite"},
	}
	return "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath() + "?" + query.Encode()
}

func setUp(ctx context.Context, path, schema string, db *sql.DB) (*sql.DB, error) {
	var tables int
	err := db.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema").Scan(&tables)
	if err == nil && tables == 0 {
		err = create(ctx, db, schema)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), db.Close())
	}
	return db, nil
}

func create(ctx context.Context, db *sql.DB, schema string) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, schema); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}
