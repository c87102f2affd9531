package client

import (
	"context"
	"errors"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

// minPrepareTimeout gives the request time to reach the coordinator, however brief the wait for votes.
const minPrepareTimeout = 100 * time.Millisecond

// PrepareWithin is Prepare, but waits no longer than timeout for the votes. An Inferior that has not voted
// by then is still preparing, so a cohesion can choose among the others.
func (t *Transaction) PrepareWithin(ctx context.Context, which btp.Selection, timeout time.Duration) ([]btp.InferiorStatus, error) {
	timed, cancel := context.WithTimeout(ctx, max(timeout, minPrepareTimeout))
	defer cancel()
	inferiors, err := t.Prepare(timed, which)
	if !errors.Is(err, btp.ErrNotKnown) || timed.Err() == nil || ctx.Err() != nil {
		return inferiors, err
	}
	request := btpxml.Message{Kind: btpxml.RequestInferiorStatuses, TargetID: t.id}
	request.Inferiors, _ = which.Items() // Prepare has checked them
	reply, err := ask(ctx, request.Kind, func() ([]btpxml.Message, error) { return t.sendHeld(ctx, request) })
	if err != nil {
		return nil, err
	}
	return payload.InferiorsIn(reply), nil
}
