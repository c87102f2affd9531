package participant

import (
	"context"
	"fmt"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Status returns an Inferior's status-value, which is btpxml.StateUnknown if there is no record, and
// btpxml.StateInaccessible if the work has moved or is known to be lost.
func (s *Service[T]) Status(ctx context.Context, id string) (btpxml.State, error) {
	r, err := s.store.read(ctx, id)
	if err != nil {
		return btpxml.StateInaccessible, err
	}
	return r.status(), nil
}

// Decide confirms or cancels work without waiting for the Superior. Before the vote only a cancel is
// possible, and is a plain refusal. After it the decision is autonomous, and the Superior may contradict it.
//
// A nil error means that the decision is durable. The callback has run, or is being tried again.
func (s *Service[T]) Decide(ctx context.Context, id string, decision btpxml.Decision) error {
	_, err := s.updateExisting(ctx, id, func(now time.Time, r *row) error {
		i := r.Inferior
		if i.Move != nil {
			return errMoved
		}
		i.Decide(now, decision, "the service decided to cancel")
		if decision == "" || outcome(i) != decision {
			return fmt.Errorf("the decision %q is not possible: the work is %s", decision, i.State)
		}
		return nil
	})
	return err
}

func outcome(i *protocol.Inferior) btpxml.Decision {
	switch i.State {
	case btpxml.StateConfirming, btpxml.StateConfirmed:
		return btpxml.DecisionConfirm
	case btpxml.StateCancelling, btpxml.StateCancelled:
		return btpxml.DecisionCancel
	default:
		return ""
	}
}

// Unresolved returns the work that is in hazard, is lost, has moved to two places, or whose outcome
// differs from its Superior's. It is never cleaned up until Resolve. It also returns work whose callback
// has failed five times, until that succeeds.
func (s *Service[T]) Unresolved(ctx context.Context) ([]Work[T], error) {
	entries, err := s.store.unresolved(ctx)
	if err != nil {
		return nil, err
	}
	var all []Work[T]
	for _, e := range entries {
		r, err := s.store.read(ctx, e.id)
		if err != nil {
			return nil, err
		}
		if r.unresolved() || r.failing() {
			w, err := workOf[T](r)
			if err != nil {
				return nil, err
			}
			all = append(all, w)
		}
	}
	return all, nil
}

// Resolve records that someone has dealt with unresolved work. It runs no callback and changes no
// outcome. The row is cleaned up once the Superior has been told and the retention has passed.
func (s *Service[T]) Resolve(ctx context.Context, id string) error {
	tr := &transition{id: id, event: func(_ time.Time, r *row) error {
		if r.Inferior == nil && !r.Lost {
			return ErrUnknown
		}
		if !r.unresolved() && r.failing() {
			return fmt.Errorf("the work cannot be resolved while its callback is being tried again: %s", r.Error)
		}
		if !r.unresolved() && !r.Resolved {
			return fmt.Errorf("there is nothing to resolve: the work is %s", r.status())
		}
		r.Resolved = true
		return nil
	}}
	s.runTransitions(ctx, tr)
	return tr.err
}
