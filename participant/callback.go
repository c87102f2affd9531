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

// runTask runs the row's task, and tells the Inferior how it went. It fails only if the SQL transaction has.
func (s *Service[T]) runTask(ctx context.Context, tr *transition, r *row) error {
	task := r.task()
	var offer protocol.Offer
	err := tr.callbackFailure
	if err == nil || task != tr.lastTask {
		tr.lastTask = task
		tr.callbackFailure = nil
		offer, err = s.runCallback(ctx, task, r)
	}
	if _, failed := errors.AsType[*txFailedError](err); failed {
		if ended, ok := errors.AsType[*txEndedError](err); ok {
			tr.callbackFailure = ended.result
		}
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
		i.Vote(now, offer)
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

// hasCallback tells whether the row's task runs any of the application's code.
func (s *Service[T]) hasCallback(r *row) bool {
	switch r.task() {
	case protocol.TaskPrepare:
		return true
	case protocol.TaskConfirm:
		return s.config.Confirm != nil
	case protocol.TaskCancel:
		return s.config.Cancel != nil && (r.Prepared || !s.config.SQLOnly)
	default:
		return false
	}
}

// runCallback runs the callback for the row's task, and keeps the data as it has left it.
func (s *Service[T]) runCallback(ctx context.Context, task protocol.Task, r *row) (offer protocol.Offer, err error) {
	if !s.hasCallback(r) {
		return offer, nil
	}
	endSpan := func(error) {}
	defer func() { endSpan(err) }()
	var data json.RawMessage
	err = s.store.guardCallback(r, func() error {
		ctx, endSpan = startSpan(ctx, s.config.Name, task, r)
		w, err := workOf[T](r)
		if err != nil {
			return err
		}
		if offer, err = s.invokeCallback(ctx, task, r.tx.Tx, &w); err != nil {
			return err
		}
		if task == protocol.TaskPrepare {
			data, err = encodeData(w.Data)
		} else {
			data, err = marshalData(w.Data) // no later callback reads it, so the outcome need not wait on its text
		}
		return err
	})
	if err == nil {
		r.Data = data
	}
	return offer, err
}

// invokeCallback calls the application. The caller's ctx does not end the callback: on some drivers
// that would end the whole SQL transaction.
func (s *Service[T]) invokeCallback(ctx context.Context, task protocol.Task, tx *sql.Tx, w *Work[T]) (offer protocol.Offer, err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.store.callbackTimeout)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the callback panicked: %v", cause)
			s.log.Error("the callback panicked", "inferior", w.ID, "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	switch task {
	case protocol.TaskConfirm:
		return offer, s.config.Confirm(ctx, tx, w)
	case protocol.TaskCancel:
		return offer, s.config.Cancel(ctx, tx, w)
	default:
		made, err := s.config.Prepare(ctx, tx, w)
		if err != nil {
			return offer, err
		}
		return protocol.OfferFrom(made)
	}
}

func workOf[T any](r *row) (Work[T], error) {
	if r.Lost {
		return Work[T]{ID: r.id, Lost: true}, nil
	}
	w := Work[T]{ID: r.id, Qualifiers: slices.Concat(r.Inferior.TaskQualifiers, r.Context), Prepared: r.Prepared}
	if r.Data == nil {
		return w, nil
	}
	var err error
	if w.Data, err = decodeData[T](r.Data); err != nil {
		return w, fmt.Errorf("the stored data does not fit the type %T: %w", w.Data, err)
	}
	return w, nil
}
