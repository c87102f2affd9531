package workflows

import (
	"encoding/hex"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/change"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

const (
	// changedSignalPrefix begins the name of the signal that answers a watch.
	changedSignalPrefix = "btp.changed/"
	// maxWatched bounds a watch's list, which the node carries from run to run. For a longer one it watches all.
	maxWatched = 64
)

// Changed returns a Future for a Selector. It is ready once the transaction differs from what this run has last heard
// of it: an offer has come or lapsed, an Inferior has refused, or there is a decision. It asks nobody to prepare.
//
// Its value is a [btp.Status]. If the transaction has cancelled, or is mixed, it has Confirm's error instead. Once
// there is a decision, it is always ready.
//
//workflowcheck:ignore
func (t *Transaction) Changed(ctx workflow.Context) workflow.Future {
	watch := change.Watch{}
	watch.Seen = watch.Count(t.latest(ctx).status)
	future, settable := workflow.NewFuture(ctx)
	workflow.Go(ctx, func(ctx workflow.Context) {
		if err := t.awaitNews(ctx, watch); err != nil {
			settable.SetError(err)
			return
		}
		settable.Set(t.heard(ctx).snapshot(), t.heard(ctx).ending)
	})
	return future
}

// Lost returns a Future for a Selector. It is ready once the selected Inferiors can no longer all be confirmed, and its
// error says why: a [*btp.InferiorError] for one that has refused or lapsed, or Confirm's error if the transaction has
// cancelled. If the transaction confirms, it is ready with no error.
//
// For btp.All it passes over those that the run has already heard to be gone.
//
//workflowcheck:ignore
func (t *Transaction) Lost(ctx workflow.Context, which btp.Selection) workflow.Future {
	future, settable := workflow.NewFuture(ctx)
	items, err := which.Items()
	watch := change.Watch{LossesOnly: true}
	for _, item := range items {
		if item.ID == "" {
			err = refused(btpxml.FaultInvalidInferior,
				"an identifier is empty, as that of a Handle is until Begin or Add has taken it")
		}
		watch.Inferiors = append(watch.Inferiors, item.ID)
	}
	if err != nil {
		settable.SetError(err)
		return future
	}
	h := t.latest(ctx)
	wasLost := map[string]bool{}
	if items == nil {
		watch.Seen = watch.Count(h.status)
		for _, inferior := range h.status.Inferiors {
			wasLost[inferior.ID] = inferior.Err() != nil
		}
	}
	workflow.Go(ctx, func(ctx workflow.Context) {
		if err := t.awaitNews(ctx, watch); err != nil {
			settable.SetError(err)
			return
		}
		settable.SetError(h.loss(watch, wasLost))
	})
	return future
}

// loss returns what has ended a watch for losses.
func (h *heard) loss(watch change.Watch, wasLost map[string]bool) error {
	if h.status.MovedTo != "" {
		return refused(btpxml.FaultRedirect, "the transaction has moved to "+h.status.MovedTo)
	}
	if h.status.Decision != "" || h.ending != nil {
		return h.ending
	}
	for _, inferior := range watch.Watched(h.status) {
		if err := inferior.Err(); err != nil && !wasLost[inferior.ID] {
			return err
		}
	}
	return nil
}

// awaitNews returns once the run has heard what a watch waits for, in whichever way.
func (t *Transaction) awaitNews(ctx workflow.Context, watch change.Watch) error {
	watch.WorkflowID = workflow.GetInfo(ctx).WorkflowExecution.ID
	h := t.heard(ctx)
	for pause := firstPollInterval; ; pause = min(pollGrowth*pause, maxPollInterval) {
		if err := workflow.Await(ctx, func() bool { return h.deciding == 0 }); err != nil {
			return notKnown(err)
		}
		if watch.HasNews(t.latest(ctx).status) {
			return nil
		}
		if err := t.watchOnce(ctx, watch, pause); err != nil {
			return err
		}
	}
}

// watchOnce asks the node for its status once that holds news, unless it has been asked, and waits until the run
// hears something. Where the end of the node's workflow would not show, it reads the status after a pause.
func (t *Transaction) watchOnce(ctx workflow.Context, watch change.Watch, pause time.Duration) error {
	h := t.heard(ctx)
	if len(watch.Inferiors) > maxWatched {
		watch.Inferiors = nil
		watch.Seen = watch.Count(h.status)
	}
	name := changedSignalPrefix + hex.EncodeToString(digestOf([]any{t.ID(), watch})[:8])
	statuses := workflow.GetSignalChannel(ctx, name)
	open := t.closed != nil && !t.closed.IsReady()
	revision := h.revision
	woken := func() bool { return statuses.Len() > 0 || h.revision != revision || open && t.closed.IsReady() }

	summary := "Wait for a change in " + t.label()
	var err error
	asked := t.askForNews(ctx, name, watch)
	switch {
	case asked && open:
		err = workflow.Await(ctx, woken)
	case asked:
		err = awaitAtMost(ctx, summary, pause, woken)
	}
	if err != nil {
		return notKnown(err)
	}
	var status btp.Status
	answered := statuses.ReceiveAsync(&status)
	if !answered && (h.revision != revision || watch.HasNews(t.latest(ctx).status)) {
		return nil
	}
	delete(h.watches, name)
	if answered && status.Next == 0 {
		h.takeStatus(status)
	} else if _, err := t.Status(ctx); err != nil {
		return err
	}
	// A node that has been terminated takes no watch, and one with too many answers the oldest at once.
	if (answered || !asked) && !watch.HasNews(h.status) && durable.Sleep(ctx, summary, pause) != nil {
		return notKnown(ctx.Err())
	}
	return nil
}

// askForNews tells whether the node has the watch. It fails to take one if its workflow has closed.
func (t *Transaction) askForNews(ctx workflow.Context, signal string, watch change.Watch) bool {
	h := t.heard(ctx)
	if h.watches[signal] {
		return true
	}
	request := payload.Request{Watch: &watch, StatusSignal: signal, Trusted: true}
	h.watches[signal] = true
	sent := workflow.SignalExternalWorkflow(ctx, t.ID(), "", payload.SignalRequest, payload.Pack(request))
	return sent.Get(ctx, nil) == nil
}
