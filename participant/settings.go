package participant

import (
	"database/sql"
	"errors"
	"slices"
	"strings"
)

// postgresSettings are put back after each callback. They are those that could break the package's own
// queries or commits, and those that applications most often set without LOCAL. The first two come first
// because they give the right to set the others.
var postgresSettings = []string{
	"session_authorization", "role", "search_path", "row_security", "session_replication_role", "synchronous_commit",
	"statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout", "client_encoding", "TimeZone", "DateStyle",
	"default_transaction_isolation", "default_transaction_read_only",
}

var (
	// currentPostgresSettings is an SQL expression that gives the values of postgresSettings as one text.
	currentPostgresSettings = `ARRAY[pg_catalog.current_setting('` +
		strings.Join(postgresSettings, `'), pg_catalog.current_setting('`) + `')]::text`
	// restorePostgresSettings takes a text that currentPostgresSettings gave.
	restorePostgresSettings = `SELECT pg_catalog.set_config(name, value, false)
		FROM unnest('{` + strings.Join(postgresSettings, ",") + `}'::text[], $1::text::text[]) AS earlier (name, value)
		WHERE pg_catalog.current_setting(name) <> value`
)

// writeBeforeCallback writes the row, and notes the settings that the callback is about to be given.
func (s *store) writeBeforeCallback(tx *transaction, w rowWrite) (err error) {
	if s.dialect == PostgreSQL {
		query := s.bind(w.query) + ` RETURNING ` + currentPostgresSettings
		err = tx.QueryRowContext(tx.ctx, query, w.args...).Scan(&tx.settings)
		if errors.Is(err, sql.ErrNoRows) {
			return errRaced
		}
		return err
	}
	if err = s.write(tx, w); err == nil && s.dialect == MySQL {
		tx.database, tx.settings, err = readMySQLSettings(tx)
	}
	return err
}

// writeAfterCallback writes the row under the settings that the callback was given.
//
// Few callbacks set anything. So on PostgreSQL the write itself checks the settings, which saves a round
// trip. If they have changed it finds no row, or fails inside the savepoint that endSavepoint has left for it.
func (s *store) writeAfterCallback(tx *transaction, w rowWrite) error {
	if s.dialect != PostgreSQL {
		return s.write(tx, w)
	}
	checked := rowWrite{w.query + ` AND ` + currentPostgresSettings + ` = ?`, append(slices.Clip(w.args), tx.settings)}
	if err := s.write(tx, checked); err == nil || s.isContention(err) && !errors.Is(err, errRaced) {
		return err
	}
	if _, err := tx.Exec(`ROLLBACK TO SAVEPOINT btp_result`); err != nil {
		return err
	}
	if _, err := tx.Exec(restorePostgresSettings, tx.settings); err != nil {
		return err
	}
	return s.write(tx, w)
}

// readMySQLSettings returns the current database, and how many SET statements the connection has run.
func readMySQLSettings(tx *transaction) (database, setStatements string, err error) {
	var name string
	err = errors.Join(
		tx.QueryRow(`SELECT DATABASE()`).Scan(&database),
		tx.QueryRow(`SHOW SESSION STATUS LIKE 'Com_set_option'`).Scan(&name, &setStatements))
	return database, setStatements, err
}

// restoreMySQLSettings undoes a callback's USE. Every SET lasts as long as the connection does, so a
// connection on which one has run is not used again.
func restoreMySQLSettings(tx *transaction) error {
	database, setStatements, err := readMySQLSettings(tx)
	if err == nil && database == tx.database && setStatements == tx.settings {
		return nil
	}
	tx.discardConn = true
	if err == nil {
		_, err = tx.Exec("USE `" + strings.ReplaceAll(tx.database, "`", "``") + "`")
	}
	return err
}
