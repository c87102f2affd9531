package participant

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
)

// Join does a piece of work in the transaction of the request that ctx belongs to, in BTP's one-shot
// form: it runs Prepare now, and ENROL and the vote ride back on the application's reply.
//
// A nil error means that the work is prepared, or that Prepare resigned. A refusal is ErrCancelled,
// and cancels an atom. If the handler goes on to fail or panic, the work is cancelled.
//
// A request that is repeated with the same Idempotency-Key header, or Key, gets the same Work again.
func (s *Service[T]) Join(ctx context.Context, data T, options ...Option) (Work[T], error) {
	e, err := s.newEntrant(ctx, data, true, options)
	if err != nil {
		return Work[T]{}, err
	}
	s.joining.Store(e.id, true)
	defer s.joining.Delete(e.id)
	var group btpxml.Message
	var joined *row
	st := &step{id: e.id, joining: true, event: e.enter}
	st.finish = func(now time.Time, r *row) {
		if joined = r; r.Inferior != nil {
			group = r.Inferior.OneShot(now)
		}
	}
	if s.drive(ctx, st); st.err == nil && joined.Inferior == nil {
		st.err = ErrCancelled
	}
	if st.err != nil {
		return Work[T]{}, e.fail(ctx, st.err)
	}
	if err := e.sink(ctx, group); err != nil {
		s.withdraw(ctx, e)
		return Work[T]{}, e.fail(ctx, err)
	}
	return s.welcome(e, joined, st.refusal)
}

// Enrol is Join for work that is prepared only when the Superior asks, and so holds nothing until the
// Terminator wants it. It sends ENROL, and returns once the Superior has taken it.
func (s *Service[T]) Enrol(ctx context.Context, data T, options ...Option) (Work[T], error) {
	e, err := s.newEntrant(ctx, data, false, options)
	if err != nil {
		return Work[T]{}, err
	}
	var enrolment []parcel
	st := &step{id: e.id, event: e.enter, finish: func(now time.Time, r *row) {
		if enrolment = nil; r.status() == btpxml.StateEnrolling {
			enrolment = outbox(now, r)
		}
	}}
	if s.drive(ctx, st); st.err != nil {
		return Work[T]{}, e.fail(ctx, st.err)
	}
	r, err := s.awaitEnrolled(ctx, e.id, enrolment)
	if err != nil {
		s.withdraw(ctx, e)
		return Work[T]{}, e.fail(ctx, err)
	}
	w, err := s.welcome(e, r, nil)
	if err != nil {
		return w, e.fail(ctx, err)
	}
	return w, nil
}

// awaitEnrolled sends the first ENROL. The background repeats it, and follows any redirect.
func (s *Service[T]) awaitEnrolled(ctx context.Context, id string, enrolment []parcel) (*row, error) {
	patience, cancel := context.WithTimeout(ctx, enrolPatience)
	defer cancel()
	for _, envelope := range envelopes(enrolment) {
		s.post(patience, envelope)
	}
	for {
		r, err := s.store.read(ctx, id)
		switch {
		case err != nil:
			return nil, err
		case r.Inferior == nil:
			return nil, ErrCancelled
		case r.status() != btpxml.StateEnrolling:
			return r, nil
		}
		select {
		case <-time.After(enrolPoll):
		case <-patience.Done():
			err = patience.Err()
			if last := r.Inferior.Delivery.Error; last != "" {
				err = fmt.Errorf("%s: %w", last, err)
			}
			return nil, fmt.Errorf("the Superior has not answered ENROL: %w", err)
		}
	}
}

// welcome returns the work, and ties its fate to the handler's.
func (s *Service[T]) welcome(e *entrant, r *row, refusal error) (Work[T], error) {
	w, err := workOf[T](r)
	switch i := r.Inferior; {
	case i.State == btpxml.StateHazard:
		return w, fmt.Errorf("%w: %s", ErrHazard, i.Reason)
	case i.State != btpxml.StateCancelling && i.State != btpxml.StateCancelled:
	case refusal != nil:
		return w, fmt.Errorf("%w: %w", ErrCancelled, refusal)
	default:
		return w, fmt.Errorf("%w: %s", ErrCancelled, i.Reason)
	}
	if e.exchange != nil && r.status() != btpxml.StateResigned {
		e.exchange.onFailure(e.id, func(ctx context.Context) (btpxml.Message, bool) { return s.withdraw(ctx, e) })
	}
	return w, err
}

// withdraw cancels the work of a request that has failed, and returns the group that says so. It
// leaves alone what the Superior may know to be prepared, and could be confirming.
func (s *Service[T]) withdraw(ctx context.Context, e *entrant) (btpxml.Message, bool) {
	ctx = propagation.Without(context.WithoutCancel(ctx))
	var group btpxml.Message
	st := &step{id: e.id}
	st.event = func(now time.Time, r *row) error {
		if i := r.Inferior; i == nil || r.Shared || !i.Unprepared() && (!e.oneShot || i.Status() != btpxml.StatePrepared) {
			return errRelied
		}
		r.Inferior.Decide(now, btpxml.DecisionCancel, "the request that brought the work failed")
		return nil
	}
	st.finish = func(now time.Time, r *row) {
		if e.oneShot && r.Inferior != nil {
			group = r.Inferior.OneShot(now)
		}
	}
	s.drive(ctx, st)
	return group, st.err == nil && e.oneShot
}

var errRelied = errors.New("the Superior may be relying on the work")
