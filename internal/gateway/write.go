package gateway

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/wire"
)

// A write that meets a run as it ends is tried again after a pause, which doubles.
const (
	firstPause = 5 * time.Millisecond
	maxPause   = 500 * time.Millisecond
)

// errRaced says that the node went from one run to another meanwhile.
var errRaced = errors.New("the transaction's workflow is between runs")

// write gives requests to a node, whether its workflow is yet to start, running or closed. Every
// request can be repeated without harm.
func (g *Gateway) write(ctx context.Context, id string, l *lane, requests []wire.Request) ([]wire.Response, error) {
	// An operator's action on a mistyped identifier starts nothing.
	if now := time.Now(); !l.started && protocol.Startable(now, id) && (len(requests[0].Messages) > 0 || len(requests) > 1) {
		if protocol.Premature(now, id) {
			return nil, ErrPremature
		}
		responses, err := g.startDeferred(ctx, id, requests)
		l.started = err == nil
		if err != nil || responses != nil {
			return responses, err
		}
	}
	if err := g.vet(ctx, id); err != nil {
		return nil, err
	}
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		responses, err := g.update(ctx, id, requests)
		if is[*serviceerror.NotFound](err) {
			responses, err = g.writeClosed(ctx, id, requests)
		}
		if !passing(err) || pause(ctx, wait) != nil {
			return responses, err
		}
	}
}

// vet keeps a stranger's identifier from reaching another workflow in the namespace.
func (g *Gateway) vet(ctx context.Context, id string) error {
	if strings.HasPrefix(id, "urn:btp:superior:") && !strings.Contains(id, "/") {
		return nil
	}
	_, err := g.locate(ctx, id)
	return err
}

func passing(err error) bool {
	return errors.Is(err, errRaced) || is[*serviceerror.ResourceExhausted](err) || is[*serviceerror.WorkflowNotReady](err)
}

func (g *Gateway) update(ctx context.Context, id string, requests []wire.Request) ([]wire.Response, error) {
	var responses wire.Packed[[]wire.Response]
	handle, err := g.client.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
		WorkflowID:   id,
		UpdateName:   wire.UpdateExchange,
		Args:         []any{wire.Pack(requests)},
		WaitForStage: client.WorkflowUpdateStageCompleted,
	})
	if err == nil {
		err = handle.Get(ctx, &responses)
	}
	if err != nil {
		return nil, fmt.Errorf("writing to the transaction's workflow: %w", err)
	}
	return responses.Value, nil
}

// writeClosed tries requests on a copy of a closed node. If they change nothing, the copy's answers are
// true and cost no write. Otherwise, or if the node was cut short, it runs again.
func (g *Gateway) writeClosed(ctx context.Context, id string, requests []wire.Request) ([]wire.Response, error) {
	at, err := g.locate(ctx, id)
	if err != nil {
		return nil, err
	}
	if at.running {
		return nil, errRaced
	}
	start, err := g.read(ctx, at)
	if err != nil {
		return nil, err
	}
	if at.orderly {
		if responses, unchanged := rehearse(start, requests); unchanged {
			return responses, nil
		}
		if start, err = g.read(ctx, at); err != nil {
			return nil, err
		}
		// The requests go in with the start, or the node would close again before they came.
		start.Requests = requests
	} else {
		start.Requests = []wire.Request{{Abandon: "the workflow was terminated"}, {Retry: true}}
	}
	if err := g.revive(ctx, at, wire.Revival{ID: id, Start: start}); err != nil {
		return nil, err
	}
	return nil, errRaced
}

// rehearse answers requests from a finished node, and tells whether they left it as it was. Replies for
// a reply-address are no reason to run it again.
func rehearse(start wire.Start, requests []wire.Request) ([]wire.Response, bool) {
	node, now := start.Node, time.Now().UTC()
	before := node.Revision - node.LastErrand
	responses := make([]wire.Response, len(requests))
	for at, request := range requests {
		responses[at] = request.Apply(now, node)
		responses[at].Add(node.Poll(now, take(&responses[at].Waiting)...))
		if len(node.Errands) > 0 {
			responses[at].Forward = append(responses[at].Forward, node.Outbox(now, func(protocol.Send) bool { return true })...)
		}
	}
	return responses, node.Revision-node.LastErrand == before
}

func take[T any](list *[]T) []T {
	taken := *list
	*list = nil
	return taken
}

func (g *Gateway) revive(ctx context.Context, at place, revival wire.Revival) error {
	run, err := g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                    wire.ReviveWorkflow + "/" + at.runID,
		TaskQueue:             at.taskQueue,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY,
	}, wire.ReviveWorkflow, wire.Pack(revival))
	if err == nil {
		err = run.Get(ctx, nil)
	}
	if err != nil {
		return fmt.Errorf("running the transaction's workflow again: %w", err)
	}
	return nil
}
