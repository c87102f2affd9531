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
	req, err := s.newJoinRequest(ctx, data, true, options)
	if err != nil {
		return Work[T]{}, err
	}
	s.joining.Store(req.id, true)
	defer s.joining.Delete(req.id)
	var group btpxml.Message
	var joined *row
	tr := &transition{id: req.id, joining: true, creates: true, event: req.createOrFind}
	tr.finish = func(now time.Time, r *row) {
		joined = r
		if r.Inferior != nil {
			group = r.Inferior.OneShot(now)
		}
	}
	s.runTransitions(ctx, tr)
	if tr.err == nil && joined.Inferior == nil {
		tr.err = ErrCancelled
	}
	if tr.err != nil {
		return Work[T]{}, req.repudiate(ctx, tr.err)
	}
	if err := req.sink(ctx, group); err != nil {
		s.withdraw(ctx, req)
		return Work[T]{}, req.repudiate(ctx, err)
	}
	return s.finishJoin(req, joined, tr.refusal)
}

// Enrol is Join for work that is prepared only when the Superior asks, and so holds nothing until the
// Terminator wants it. It sends ENROL, and returns once the Superior has taken it.
func (s *Service[T]) Enrol(ctx context.Context, data T, options ...Option) (Work[T], error) {
	req, err := s.newJoinRequest(ctx, data, false, options)
	if err != nil {
		return Work[T]{}, err
	}
	var enrolment []outgoingMessage
	tr := &transition{id: req.id, creates: true, event: req.createOrFind, finish: func(now time.Time, r *row) {
		enrolment = nil
		if r.status() == btpxml.StateEnrolling {
			enrolment = dueMessages(now, r)
		}
	}}
	s.runTransitions(ctx, tr)
	if tr.err != nil {
		return Work[T]{}, req.repudiate(ctx, tr.err)
	}
	r, err := s.awaitEnrolled(ctx, req.id, enrolment)
	if err != nil {
		s.withdraw(ctx, req)
		return Work[T]{}, req.repudiate(ctx, err)
	}
	w, err := s.finishJoin(req, r, nil)
	if err != nil {
		return w, req.repudiate(ctx, err)
	}
	return w, nil
}

// awaitEnrolled sends the first ENROL. The background repeats it, and follows any redirect.
func (s *Service[T]) awaitEnrolled(ctx context.Context, id string, enrolment []outgoingMessage) (*row, error) {
	waitCtx, cancel := context.WithTimeout(ctx, enrolTimeout)
	defer cancel()
	for _, envelope := range groupBySuperior(enrolment) {
		s.sendEnvelope(waitCtx, envelope)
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
		case <-time.After(enrolPollInterval):
		case <-waitCtx.Done():
			err = waitCtx.Err()
			if last := r.Inferior.Delivery.Error; last != "" {
				err = fmt.Errorf("%s: %w", last, err)
			}
			return nil, fmt.Errorf("the Superior has not answered ENROL: %w", err)
		}
	}
}

// finishJoin returns the work or the reason why it is cancelled, and has it withdrawn if the handler fails.
func (s *Service[T]) finishJoin(req *joinRequest, r *row, refusal error) (Work[T], error) {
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
	if req.collector != nil {
		req.collector.setDirectRoute(func(ctx context.Context, replies ...btpxml.Message) ([]btpxml.Message, error) {
			return s.deliver(ctx, req.context.SuperiorAddresses, replies...)
		})
	}
	if req.collector != nil && r.status() != btpxml.StateResigned {
		req.collector.onFailure(req.id, func(ctx context.Context) (btpxml.Message, bool) { return s.withdraw(ctx, req) })
	}
	return w, err
}

// withdraw cancels the work of a request that has failed, and returns the group that says so. It
// leaves alone what the Superior may know to be prepared, and could be confirming.
func (s *Service[T]) withdraw(ctx context.Context, req *joinRequest) (btpxml.Message, bool) {
	ctx = propagation.Without(context.WithoutCancel(ctx))
	var group btpxml.Message
	tr := &transition{id: req.id}
	tr.event = func(now time.Time, r *row) error {
		if r.Inferior == nil || r.Shared {
			return errReliedOn
		}
		voteNotSent := req.oneShot && r.status() == btpxml.StatePrepared
		if !r.Inferior.Unprepared() && !voteNotSent {
			return errReliedOn
		}
		r.Inferior.Decide(now, btpxml.DecisionCancel, "the request that brought the work failed")
		return nil
	}
	tr.finish = func(now time.Time, r *row) {
		if req.oneShot && r.Inferior != nil {
			group = r.Inferior.OneShot(now)
		}
	}
	s.runTransitions(ctx, tr)
	return group, tr.err == nil && req.oneShot
}

var errReliedOn = errors.New("the Superior may be relying on the work")
