package workflows

import (
	"cmp"
	"errors"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/change"
)

// heard is what one run has heard of a transaction, in replies, statuses and its result. Those can come out of
// order, so news is taken only if it goes forward.
type heard struct {
	status btp.Status
	// positions holds the place of each Inferior in status, by identifier.
	positions map[string]int
	// ending is what Confirm would return, for a transaction that has cancelled or is mixed.
	ending error
	// revision grows with all news.
	revision  int
	hasResult bool

	// watches holds the names of the signals that the node has been asked for.
	watches map[string]bool
	// deciding counts the run's requests to confirm or cancel that have no reply yet.
	deciding int
}

// heard returns what this run has heard of the transaction.
func (t *Transaction) heard(ctx workflow.Context) *heard {
	h := &useOf(ctx, t.ID()).heard
	if h.positions == nil {
		h.status = btp.Status{ID: t.ID(), State: btpxml.StateActive}
		h.positions, h.watches = map[string]int{}, map[string]bool{}
	}
	return h
}

// latest is heard, with the node's result if that has come.
func (t *Transaction) latest(ctx workflow.Context) *heard {
	h := t.heard(ctx)
	if h.hasResult || t.closed == nil || !t.closed.IsReady() {
		return h
	}
	h.hasResult = true
	result := t.result(ctx)
	h.takeInferiors(result.Inferiors)
	if known, err := t.cleanOutcome(ctx); known {
		h.takeEnding(err)
		h.status.Outcome, h.status.State, h.status.Reason = result.Outcome, btpxml.State(result.Outcome), result.Reason
	} else if result.Outcome == btp.Mixed {
		h.takeEnding(mixedError(result.Inferiors))
	}
	return h
}

func (h *heard) takeInferiors(inferiors []btp.InferiorStatus) {
	for _, news := range inferiors {
		h.revision++
		at, known := h.positions[news.ID]
		switch {
		case !known:
			h.positions[news.ID] = len(h.status.Inferiors)
			h.status.Inferiors = append(h.status.Inferiors, news)
		case change.StageOf(news) >= change.StageOf(h.status.Inferiors[at]):
			// A large status, or result, leaves offers out.
			if news.Offer == nil {
				news.Offer = h.status.Inferiors[at].Offer
			}
			h.status.Inferiors[at] = news
		}
	}
}

func (h *heard) takeStatus(status btp.Status) {
	h.revision++
	h.takeInferiors(status.Inferiors)
	if h.status.Decision != "" && status.Decision == "" {
		return
	}
	status.Inferiors, status.Next = h.status.Inferiors, 0
	h.status = status
	switch {
	case status.Outcome == btp.Mixed:
		h.ending = mixedError(status.Inferiors)
	case status.Decision == btpxml.DecisionCancel:
		h.ending = btp.ReplyError(btpxml.ConfirmTransaction,
			cancelledReply(status.Reason, status.CancelledBy, status.Inferiors))
	}
}

// takeEnding takes what Confirm has returned, or would.
func (h *heard) takeEnding(err error) {
	_, mixed := errors.AsType[*btp.MixedError](err)
	switch {
	case err == nil:
		h.status.Decision, h.status.State = btpxml.DecisionConfirm, btpxml.StateConfirming
	case errors.Is(err, btp.ErrCancelled):
		h.status.Decision, h.status.State = btpxml.DecisionCancel, btpxml.StateCancelling
	case mixed:
		h.status.Outcome, h.status.State = btp.Mixed, btpxml.StateHazard
	default:
		return
	}
	h.ending = err
	h.revision++
}

// awaitDecision makes a request to confirm or cancel. The node drops this workflow's watches when it takes one, since
// the reply has their news.
func (h *heard) awaitDecision(kind btpxml.Kind, request func() error) error {
	h.deciding++
	err := request()
	h.deciding--
	clear(h.watches)
	h.revision++
	if kind == btpxml.CancelTransaction && err == nil {
		h.takeEnding(cmp.Or(h.ending, btp.ErrCancelled))
	} else {
		h.takeEnding(err)
	}
	return err
}

func (h *heard) inferior(id string) btp.InferiorStatus {
	if at, known := h.positions[id]; known {
		return h.status.Inferiors[at]
	}
	return btp.InferiorStatus{ID: id}
}

// snapshot returns a status that later news does not change.
func (h *heard) snapshot() btp.Status {
	status := h.status
	status.Inferiors = slices.Clone(status.Inferiors)
	return status
}

// voteOf returns an Inferior's status, and asks for its vote unless the run has heard that.
func (t *Transaction) voteOf(ctx workflow.Context, id string) (btp.InferiorStatus, error) {
	h := t.latest(ctx)
	// An offer from before the transaction went wrong says nothing of the Inferior now.
	outdated := h.ending != nil && !h.hasResult
	if stage := change.StageOf(h.inferior(id)); stage > change.Offered || (stage == change.Offered && !outdated) {
		return h.inferior(id), nil
	}
	inferiors, err := t.Prepare(ctx, btp.Only(id))
	if at := slices.IndexFunc(inferiors, func(s btp.InferiorStatus) bool { return s.ID == id }); at >= 0 {
		return inferiors[at], nil
	}
	return btp.InferiorStatus{}, cmp.Or(err, notKnown(errors.New("the transaction does not list the Inferior")))
}
