package participant

import (
	"errors"
	"regexp"
)

// The package imports no driver, so it knows their errors by the methods and words that they have in
// common. The words also find an error that a callback has passed on as text.
var (
	sqliteBusy               = regexp.MustCompile(`(database|table|schema) is locked`)
	sqliteReadOnly           = regexp.MustCompile(`attempt to write a readonly database`)
	sqliteDeferredConstraint = regexp.MustCompile(`FOREIGN KEY constraint failed`)

	// postgresCode finds the SQLSTATE as pgx, bun's pgdriver, its older versions, and lib/pq print it.
	postgresCode = regexp.MustCompile(`(?:SQLSTATE[ =]|ERROR #|pq: .* \()([0-9A-Z]{5})\b`)
	// postgresContention is for older versions of lib/pq, which print only the server's message.
	postgresContention = regexp.MustCompile(`pq: (could not serialize access|deadlock detected)`)
	// postgresStandby finds a standby's refusals of BEGIN, whose code says only "not supported".
	postgresStandby = regexp.MustCompile(`read-write mode during recovery|serializable mode in a hot standby`)

	// These are ER_LOCK_DEADLOCK, ER_LOCK_WAIT_TIMEOUT and ER_CHECKREAD.
	mysqlContention = regexp.MustCompile(`Error (1213|1205|1020)(:| \()`)
	// These are ER_OPTION_PREVENTS_STATEMENT, ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION and ER_READ_ONLY_MODE.
	mysqlReadOnly = regexp.MustCompile(`Error (1290\b.*read.only|(1792|1836)(:| \())`)
)

// PostgreSQL's SQLSTATE codes.
const (
	serializationFailure = "40001"
	deadlockDetected     = "40P01"
	readOnlyTransaction  = "25006"
)

// isContention tells whether a transaction failed only because of others, and may well succeed if repeated.
func (s *store) isContention(err error) bool {
	switch s.dialect {
	case PostgreSQL:
		code := sqlState(err)
		return code == serializationFailure || code == deadlockDetected ||
			errors.Is(err, errRaced) || matches(err, postgresContention)
	case MySQL:
		return matches(err, mysqlContention)
	default:
		return matches(err, sqliteBusy)
	}
}

// isReadOnly tells whether a statement failed because its connection takes no writes.
func (s *store) isReadOnly(err error) bool {
	switch s.dialect {
	case PostgreSQL:
		return sqlState(err) == readOnlyTransaction || matches(err, postgresStandby)
	case MySQL:
		return matches(err, mysqlReadOnly)
	default:
		return matches(err, sqliteReadOnly)
	}
}

// sqlState returns the code of an error from PostgreSQL, or "".
func sqlState(err error) string {
	const codeField = 'C' // in the protocol's ErrorResponse
	var (
		coded    interface{ SQLState() string } // pgx and lib/pq
		pgdriver interface{ Field(byte) string }
		olderPQ  interface{ Get(byte) string } // lib/pq before it had SQLState
	)
	switch {
	case err == nil:
		return ""
	case errors.As(err, &coded):
		return coded.SQLState()
	case errors.As(err, &pgdriver):
		return pgdriver.Field(codeField)
	case errors.As(err, &olderPQ):
		return olderPQ.Get(codeField)
	}
	if found := postgresCode.FindStringSubmatch(err.Error()); found != nil {
		return found[1]
	}
	return ""
}

func matches(err error, words *regexp.Regexp) bool {
	return err != nil && words.MatchString(err.Error())
}
