package participant

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// runTask runs the row's task, and tells the Inferior how it went. It fails only if the transaction has.
func (s *Service[T]) runTask(ctx context.Context, tr *transition, r *row) error {
	task := r.task()
	offer, err := s.runCallback(ctx, task, r)
	if _, broken := errors.AsType[*txFailedError](err); broken {
		return err
	}
	now := clock()
	i := r.Inferior
	switch {
	case errors.Is(err, ErrHazard):
		i.Hazard(now, btpxml.HazardMixed, err.Error())
	case task != protocol.TaskPrepare && err != nil:
		r.recordFailure(now, err)
		s.log.Warn("the callback failed, and will be tried again", "callback", task, "inferior", r.id, "error", r.Error)
		return nil
	case task != protocol.TaskPrepare:
		i.Applied(now)
	case err == nil:
		r.Prepared = true
		i.Vote(now, offer.terms())
	case errors.Is(err, ErrResign):
		i.Resign(now)
	default:
		tr.refusal = err
		i.Decide(now, btpxml.DecisionCancel, err.Error())
	}
	r.Intent = false
	r.Tries = 0
	r.Error = ""
	r.Retry = now.Add(takeoverDelay)
	return nil
}

// runCallback runs the callback for a task.
func (s *Service[T]) runCallback(ctx context.Context, task protocol.Task, r *row) (offer Offer, err error) {
	var callback func(context.Context, *sql.Tx, *Work[T]) error
	switch {
	case task == protocol.TaskPrepare:
		callback = func(ctx context.Context, tx *sql.Tx, w *Work[T]) (err error) {
			if offer, err = s.config.Prepare(ctx, tx, w); err != nil {
				return err
			}
			return offer.check()
		}
	case task == protocol.TaskConfirm:
		callback = s.config.Confirm
	case r.Prepared || !s.config.SQLOnly:
		callback = s.config.Cancel
	}
	if callback == nil {
		return offer, nil
	}
	ctx, end := startSpan(ctx, s.config.Name, task, r)
	defer func() { end(err) }()
	var data json.RawMessage
	err = s.withSavepoint(r.tx, func() (err error) {
		data, err = s.invokeCallback(ctx, callback, r)
		return err
	})
	if err == nil {
		r.Data = data
	}
	return offer, err
}

// invokeCallback returns the data as the callback left it. The caller's ctx does not end the callback: on some
// drivers that would end the whole transaction.
func (s *Service[T]) invokeCallback(
	ctx context.Context, callback func(context.Context, *sql.Tx, *Work[T]) error, r *row,
) (_ json.RawMessage, err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callbackTimeout)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the callback panicked: %v", cause)
			s.log.Error("the callback panicked", "inferior", r.id, "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	w, err := workOf[T](r)
	if err != nil {
		return nil, err
	}
	if err := callback(ctx, r.tx, &w); err != nil {
		return nil, err
	}
	return encodeData(w.Data)
}

// withSavepoint undoes the SQL of a function that fails, and leaves the rest of the transaction as it was.
func (s *Service[T]) withSavepoint(tx *sql.Tx, run func() error) error {
	exec := func(statement string) error {
		_, err := tx.Exec(statement + ` SAVEPOINT btp_callback`)
		return err
	}
	if err := exec(``); err != nil {
		return &txFailedError{err}
	}
	failure := run()
	if failure == nil {
		// On PostgreSQL this fails if the function passed over an error.
		if failure = exec(`RELEASE`); failure == nil {
			return nil
		}
	}
	if s.store.isContention(failure) {
		return &txFailedError{failure}
	}
	if err := errors.Join(exec(`ROLLBACK TO`), exec(`RELEASE`)); err != nil {
		return &txFailedError{fmt.Errorf("the callback ended the SQL transaction: %w", failure)}
	}
	return failure
}

func workOf[T any](r *row) (Work[T], error) {
	w := Work[T]{ID: r.id, Qualifiers: slices.Concat(r.Inferior.TaskQualifiers, r.Context), Prepared: r.Prepared}
	if r.Data != nil {
		if err := json.Unmarshal(r.Data, &w.Data); err != nil {
			return w, fmt.Errorf("the stored data does not fit the type %T: %w", w.Data, err)
		}
	}
	return w, nil
}

func encodeData[T any](data T) (json.RawMessage, error) {
	text, err := json.Marshal(data)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the data cannot be stored: %w", err)
	case len(text) > maxDataBytes:
		return nil, fmt.Errorf("the data exceeds the limit of %d bytes", maxDataBytes)
	}
	return text, nil
}
