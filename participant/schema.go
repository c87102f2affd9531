package participant

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// Dialect names a kind of database. New finds out for itself which one Config.DB is.
type Dialect string

// The dialects. MySQL stands for MariaDB too.
const (
	SQLite     Dialect = "sqlite"
	PostgreSQL Dialect = "postgres"
	MySQL      Dialect = "mysql"
)

const schemaVersion = 1

// Schema returns the statements that create the package's tables, for teams that run their own
// migrations. Where the tables exist, New runs no DDL. It returns nil for an unknown Dialect.
//
// Leave the tables empty. New puts a random secret in btp_schema, by which it tells this database's
// work from another's.
func Schema(dialect Dialect) []string {
	// due is in Unix milliseconds, and NULL for never.
	switch dialect {
	case SQLite, PostgreSQL:
		return []string{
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
	case MySQL:
		// Binary columns keep collations and character sets from matching or changing any text. MySQL
		// commits each of these statements alone, so they can be repeated, and btp_schema comes last.
		return []string{
			`CREATE TABLE IF NOT EXISTS btp_inferiors (
	service VARBINARY(255) NOT NULL,
	id      VARBINARY(512) NOT NULL,
	state   VARBINARY(32) NOT NULL,
	due     BIGINT,
	record  LONGBLOB NOT NULL,
	PRIMARY KEY (service, id),
	KEY btp_inferiors_due (service, due, id)) ENGINE = InnoDB`,
			`CREATE TABLE IF NOT EXISTS btp_schema (version INTEGER PRIMARY KEY, secret VARBINARY(255) NOT NULL) ENGINE = InnoDB`,
		}
	default:
		return nil
	}
}

// countSchemaTables has, for each dialect, a query that gives 1 if btp_schema exists and 0 if not.
var countSchemaTables = map[Dialect]string{
	SQLite:     `SELECT count(*) FROM sqlite_master WHERE name = 'btp_schema'`,
	PostgreSQL: `SELECT count(to_regclass('btp_schema'))`,
	MySQL:      `SELECT count(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = 'btp_schema'`,
}

// schemaLock is the PostgreSQL advisory lock under which replicas create the tables: "btp" in ASCII.
const schemaLock = 0x627470

// detectDialect asks the database what it is, since drivers go by many names.
func detectDialect(ctx context.Context, db *sql.DB) (Dialect, error) {
	var version, file string
	notServer := db.QueryRowContext(ctx, `SELECT version()`).Scan(&version)
	if strings.Contains(version, "PostgreSQL") {
		return PostgreSQL, nil
	}
	if notServer == nil && db.QueryRowContext(ctx, `SELECT @@default_storage_engine`).Scan(&version) == nil {
		return MySQL, nil
	}
	err := db.QueryRowContext(ctx, `SELECT file FROM pragma_database_list WHERE name = 'main'`).Scan(&file)
	switch {
	case err != nil:
		return "", fmt.Errorf("the database does not answer as PostgreSQL, MySQL or SQLite: %w", errors.Join(notServer, err))
	case file == "" && db.Stats().MaxOpenConnections != 1:
		return "", errors.New("each connection to an in-memory SQLite database may see a different one: " +
			"use a file, or call SetMaxOpenConns(1)")
	}
	return SQLite, nil
}

// createTables creates the tables unless they exist.
func (s *store) createTables(ctx context.Context) error {
	tx, err := s.db.BeginTx(ctx, s.txOptions(false))
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if s.dialect == PostgreSQL {
		if _, err := tx.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, schemaLock); err != nil {
			return err
		}
	}
	var tables int
	if err := tx.QueryRowContext(ctx, countSchemaTables[s.dialect]).Scan(&tables); err != nil || tables > 0 {
		return err
	}
	for _, statement := range Schema(s.dialect) {
		if _, err := tx.ExecContext(ctx, statement); err != nil {
			return err
		}
	}
	// The first release expects the secret wherever it finds the tables.
	if _, err := tx.ExecContext(ctx, s.insertSecret(), schemaVersion, rand.Text()); err != nil {
		return err
	}
	return tx.Commit()
}

// readSecret checks that this release can use the tables, and reads the store's secret. In tables that
// a migration has made, the first replica to start makes the secret.
func (s *store) readSecret(ctx context.Context) error {
	var version int
	read := func() error {
		return s.db.QueryRowContext(ctx, `SELECT version, secret FROM btp_schema ORDER BY version DESC`).Scan(&version, &s.secret)
	}
	err := read()
	if errors.Is(err, sql.ErrNoRows) {
		if _, err := s.db.ExecContext(ctx, s.insertSecret(), schemaVersion, rand.Text()); err != nil {
			return err
		}
		err = read()
	}
	if err == nil && version != schemaVersion {
		return fmt.Errorf("the tables have schema version %d, and this release uses version %d", version, schemaVersion)
	}
	return err
}

func (s *store) insertSecret() string {
	if s.dialect == MySQL {
		return `INSERT INTO btp_schema VALUES (?, ?) ON DUPLICATE KEY UPDATE version = version`
	}
	return `INSERT INTO btp_schema VALUES ($1, $2) ON CONFLICT DO NOTHING`
}
