package client

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// minPrepareWait lets the votes of quick Inferiors come, however brief the timeout.
const minPrepareWait = 100 * time.Millisecond

// PrepareWithin is Prepare, but waits no longer than timeout for the votes. An Inferior that has not voted
// by then is still preparing, so a cohesion can choose among the others. It returns only once they have all been
// asked, which takes longer than timeout if the coordinator is slow to reach.
func (t *Transaction) PrepareWithin(
	ctx context.Context, which btp.Selection, timeout time.Duration,
) ([]btp.InferiorStatus, error) {
	items, err := which.Items()
	if err != nil {
		return nil, err
	}
	// The timeout ends only the wait. A request stays on its way until it is known to have been taken.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers := make(chan prepareAnswer)
	for wait := max(timeout, minPrepareWait); ; wait = min(2*wait, maxPause) {
		go t.prepareInto(ctx, which, answers)
		select {
		case answer := <-answers:
			return answer.inferiors, answer.err
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", btp.ErrNotKnown, context.Cause(ctx))
		case <-time.After(wait):
		}
		request := btpxml.Message{Kind: btpxml.RequestInferiorStatuses, TargetID: t.id, Inferiors: items}
		reply, err := ask(ctx, request.Kind, func() ([]btpxml.Message, error) { return t.sendHeld(ctx, request) })
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(reply.Statuses, hasNotBeenAsked) {
			return protocol.InferiorsIn(reply), nil
		}
	}
}

type prepareAnswer struct {
	inferiors []btp.InferiorStatus
	err       error
}

func (t *Transaction) prepareInto(ctx context.Context, which btp.Selection, answers chan<- prepareAnswer) {
	inferiors, err := t.Prepare(ctx, which)
	select {
	case answers <- prepareAnswer{inferiors, err}:
	case <-ctx.Done():
	}
}

// hasNotBeenAsked includes an identifier that is not enrolled, for which the request is about to be refused.
func hasNotBeenAsked(item btpxml.StatusItem) bool {
	return item.State == btpxml.StateActive || item.State == btpxml.StateInvalid
}
