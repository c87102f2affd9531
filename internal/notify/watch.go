package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// firstLook leaves a worker that has just started the time to poll, so that its queue counts as served.
	firstLook = 3 * time.Second
	// lookInterval paces the reading of Temporal's index.
	lookInterval = 15 * time.Second
	lookTimeout  = time.Minute
)

// Watch starts a notification for whatever the list shows as needing attention, until ctx ends: terminated
// workflows, the alarm, task queues with no worker, and nodes whose need is older than the setting.
//
// It keeps nothing that matters. Each need stays in the list until it has been dealt with, so a process
// that starts later finds it too.
func Watch(ctx context.Context, g *gateway.Gateway, logger *slog.Logger) {
	w := &watcher{gateway: g, lister: listing.New(g)}
	failing := false
	for pause := firstLook; ; pause = lookInterval {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		err := w.look(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			logger.Warn("notifications may be late: the transactions that need attention could not be read", "error", err)
		}
		failing = err != nil
	}
}

type watcher struct {
	gateway *gateway.Gateway
	lister  *listing.Lister
	// started holds the events that are known to have a workflow, so that each costs one call.
	started map[string]bool
}

func (w *watcher) look(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	needs, err := w.lister.Needs(ctx)
	if err != nil {
		return err
	}
	started := map[string]bool{}
	var failure error
	for _, need := range needs {
		event, ours := w.eventFor(need)
		if !ours || started[event.ID] {
			continue
		}
		if !w.started[event.ID] && failure == nil {
			failure = w.start(ctx, event)
		}
		started[event.ID] = w.started[event.ID] || failure == nil
	}
	w.started = started
	return failure
}

// eventFor leaves another task queue's needs to its own workers, if it has any.
func (w *watcher) eventFor(need listing.Need) (event payload.Event, ours bool) {
	if need.NoWorker {
		// Nothing records since when, so there is one event for each day that it lasts.
		return payload.NoWorkerEvent(need.ID, need.TaskQueue, need.Summary, time.Now().UTC().Format(time.DateOnly)), true
	}
	return payload.AttentionEvent(need.ID, need.TaskQueue, need.Summary), need.TaskQueue == w.gateway.TaskQueue()
}

func (w *watcher) start(ctx context.Context, event payload.Event) error {
	_, err := w.gateway.Temporal().ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                    event.WorkflowID(w.gateway.TaskQueue()),
		TaskQueue:             w.gateway.TaskQueue(),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
	}, payload.NotifyWorkflow, event)
	if _, repeated := errors.AsType[*serviceerror.WorkflowExecutionAlreadyStarted](err); err != nil && !repeated {
		return fmt.Errorf("starting a notification: %w", err)
	}
	return nil
}
