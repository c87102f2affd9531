package participant

import (
	"errors"
	"fmt"

	"github.com/temporal-btp/btp/btpxml"
)

// txEndedError says that an SQL transaction ended while a callback had it. result is what to record
// for the callback if it turns out that nothing was committed.
type txEndedError struct{ result error }

func (e *txEndedError) Error() string { return e.result.Error() }

// guardCallback runs a callback so that it can affect only the application's own rows. It returns the
// callback's error, with the callback's SQL undone, or else a *txFailedError.
//
// A callback may commit, on purpose or through DDL on MySQL, and the process may die right after. So
// the row is first written as a hazard, in the same SQL transaction. Normally the real result overwrites
// that before anyone sees it. If the callback commits, the hazard commits with its changes, and no
// replica runs it again.
func (s *store) guardCallback(r *row, callback func() error) error {
	r.callbackRan = true
	if err := s.saveAsHazard(r); err != nil {
		return &txFailedError{err}
	}
	if _, err := r.tx.Exec(`SAVEPOINT btp_callback`); err != nil {
		return &txFailedError{err}
	}
	returned := callback()
	failure := s.endSavepoint(r.tx, returned)
	if _, failed := errors.AsType[*txFailedError](failure); failed {
		// A rollback undoes no setting on MySQL, and on PostgreSQL none that the callback has committed.
		_, ended := errors.AsType[*txEndedError](failure)
		r.tx.discardConn = s.dialect == MySQL || s.dialect == PostgreSQL && ended
		return failure
	}
	r.callbackKept = failure == nil
	if s.dialect == MySQL {
		if err := restoreMySQLSettings(r.tx); err != nil {
			return &txFailedError{err}
		}
	}
	return failure
}

// saveAsHazard writes the row as it would be after a hazard, and leaves the record in memory as it is.
func (s *store) saveAsHazard(r *row) error {
	hazard := *r
	inferior := *r.Inferior
	inferior.Hazard(clock(), btpxml.HazardPossible, fmt.Sprintf("the %s callback committed its SQL transaction", r.task()))
	hazard.Inferior = &inferior
	hazard.Intent = false
	w, _, err := s.planWrite(&hazard)
	if err != nil {
		return err
	}
	r.stored = hazard.stored
	r.due = hazard.due
	return s.writeBeforeCallback(r.tx, w)
}

// endSavepoint keeps the SQL of a callback that has succeeded, and undoes that of one that has not.
func (s *store) endSavepoint(tx *transaction, returned error) error {
	const release = `RELEASE SAVEPOINT btp_callback`
	failure := returned
	if failure == nil && s.dialect == PostgreSQL {
		// This fails on a deferred constraint, and also if the callback has passed over an error.
		_, failure = tx.Exec(`SET CONSTRAINTS ALL IMMEDIATE; ` + release + `; SAVEPOINT btp_result`)
	} else if failure == nil {
		_, failure = tx.Exec(release)
	}
	switch {
	case failure == nil:
		return nil
	case s.isContention(failure):
		return &txFailedError{failure}
	}
	if _, err := tx.Exec(`ROLLBACK TO SAVEPOINT btp_callback`); err == nil {
		if _, err := tx.Exec(release); err != nil {
			return &txFailedError{err}
		}
		return failure
	}
	result := fmt.Errorf("the SQL transaction ended during the callback: %w", failure)
	if _, err := tx.Exec(`SELECT 1`); err == nil && returned == nil {
		// The callback went on after the transaction had ended, so each later statement has committed alone.
		result = fmt.Errorf("%w: the callback went on outside its SQL transaction", ErrHazard)
	}
	return &txFailedError{&txEndedError{result}}
}
