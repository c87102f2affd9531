package participant

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

const schemaVersion = 1

// The same statements serve both databases. due is in Unix milliseconds, and NULL for never.
var schema = []string{
	`CREATE TABLE btp_schema (version INTEGER PRIMARY KEY, secret TEXT NOT NULL)`,
	`CREATE TABLE btp_inferiors (
		service TEXT NOT NULL,
		id      TEXT NOT NULL,
		state   TEXT NOT NULL,
		due     BIGINT,
		record  TEXT NOT NULL,
		PRIMARY KEY (service, id))`,
	`CREATE INDEX btp_inferiors_due ON btp_inferiors (service, due, id)`,
}

// schemaLock is the PostgreSQL advisory lock under which replicas create the tables: "btp" in ASCII.
const schemaLock = 0x627470

// detectDatabase finds out which database it is, since drivers go by many names.
func (s *store) detectDatabase(ctx context.Context) error {
	var version, file string
	notPostgres := s.db.QueryRowContext(ctx, `SELECT version()`).Scan(&version)
	if s.postgres = strings.Contains(version, "PostgreSQL"); s.postgres {
		return nil
	}
	err := s.db.QueryRowContext(ctx, `SELECT file FROM pragma_database_list WHERE name = 'main'`).Scan(&file)
	switch {
	case err != nil:
		return fmt.Errorf("the database does not answer as PostgreSQL or as SQLite: %w", errors.Join(notPostgres, err))
	case file == "" && s.db.Stats().MaxOpenConnections != 1:
		return errors.New("each connection to an in-memory SQLite database may see a different one: " +
			"use a file, or call SetMaxOpenConns(1)")
	}
	return nil
}

// migrate creates the tables, or checks that this release can use them, and reads the secret.
func (s *store) migrate(ctx context.Context) error {
	tx, err := s.db.BeginTx(ctx, s.txOptions())
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	exists := `SELECT count(*) FROM sqlite_master WHERE name = 'btp_schema'`
	if s.postgres {
		exists = `SELECT count(to_regclass('btp_schema'))`
		if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, schemaLock); err != nil {
			return err
		}
	}
	var tables, version int
	if err := tx.QueryRowContext(ctx, exists).Scan(&tables); err != nil {
		return err
	}
	if tables == 0 {
		if err := createTables(ctx, tx); err != nil {
			return err
		}
	}
	if err := tx.QueryRowContext(ctx, `SELECT version FROM btp_schema`).Scan(&version); err != nil {
		return err
	}
	if version != schemaVersion {
		return fmt.Errorf("the tables have schema version %d, and this release uses version %d", version, schemaVersion)
	}
	if err := tx.QueryRowContext(ctx, `SELECT secret FROM btp_schema`).Scan(&s.secret); err != nil {
		return err
	}
	return tx.Commit()
}

func createTables(ctx context.Context, tx *sql.Tx) error {
	for _, statement := range schema {
		if _, err := tx.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO btp_schema VALUES ($1, $2)`, schemaVersion, rand.Text())
	return err
}
