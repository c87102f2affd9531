package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/payload"
)

// A write that meets a run as it ends is tried again after a pause, which doubles.
const (
	firstPause = 5 * time.Millisecond
	maxPause   = 500 * time.Millisecond
)

const (
	// maxUpdateBytes lets a task hold the ten updates that can be in flight, beside a node's whole state.
	maxUpdateBytes = 64 << 10
	// closedUnderUpdate is the type of Temporal's failure for an update whose workflow was terminated.
	closedUnderUpdate = "AcceptedUpdateCompletedWorkflow"
)

// errRaced says that the node went from one run to another meanwhile.
var errRaced = errors.New("the transaction's workflow is between runs")

// write gives requests to a node, whether its workflow is yet to start, running, closed or missing. Every
// request can be repeated without harm.
func (g *Gateway) write(ctx context.Context, id string, queue *writeQueue, requests []payload.Request) ([]payload.Response, error) {
	for wait := firstPause; ; wait = min(2*wait, maxPause) {
		responses, err := g.writeOnce(ctx, id, queue, requests)
		if errors.Is(err, ErrNotFound) {
			responses, err = g.writeMissing(ctx, id, queue.started, requests)
		}
		if !isTransient(err) || pause(ctx, wait) != nil {
			return responses, err
		}
	}
}

func (g *Gateway) writeOnce(ctx context.Context, id string, queue *writeQueue, requests []payload.Request) ([]payload.Response, error) {
	// An operator's action on a mistyped identifier starts nothing.
	if !queue.started && slices.ContainsFunc(requests, hasMessages) {
		starts, err := g.mayStartDeferred(ctx, id)
		if err != nil {
			return nil, err
		}
		if starts {
			responses, err := g.startDeferred(ctx, id, requests)
			queue.started = err == nil
			if err != nil || responses != nil {
				return responses, err
			}
		}
	}
	if err := g.checkWorkflowType(ctx, id); err != nil {
		return nil, err
	}
	responses, err := g.update(ctx, id, requests)
	if is[*serviceerror.NotFound](err) {
		return g.writeClosed(ctx, id, requests)
	}
	return responses, err
}

func hasMessages(request payload.Request) bool { return len(request.Messages) > 0 }

// checkWorkflowType keeps a stranger's identifier from reaching another workflow in the namespace.
func (g *Gateway) checkWorkflowType(ctx context.Context, id string) error {
	if strings.HasPrefix(id, "urn:btp:superior:") && !strings.Contains(id, "/") {
		return nil
	}
	_, err := g.locate(ctx, id)
	return err
}

func isTransient(err error) bool {
	return errors.Is(err, errRaced) || is[*serviceerror.ResourceExhausted](err) || is[*serviceerror.WorkflowNotReady](err)
}

func (g *Gateway) update(ctx context.Context, id string, requests []payload.Request) ([]payload.Response, error) {
	argument, err := g.updateArgument(ctx, id, requests)
	if err != nil {
		return nil, err
	}
	var responses payload.Packed[[]payload.Response]
	handle, err := g.client.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
		WorkflowID:   id,
		UpdateName:   payload.UpdateExchange,
		Args:         []any{argument},
		WaitForStage: client.WorkflowUpdateStageCompleted,
	})
	if err == nil {
		err = handle.Get(ctx, &responses)
	}
	failure, failed := errors.AsType[*temporal.ApplicationError](err)
	switch {
	case failed && failure.Type() == closedUnderUpdate, err == nil && len(responses.Value) == 0:
		return nil, errRaced
	case err != nil:
		return nil, fmt.Errorf("writing to the transaction's workflow: %w", cmp.Or(asUpdatesUnsupported(err), err))
	default:
		return responses.Value, nil
	}
}

// updateArgument returns the argument of an update. Large requests go ahead of it, as a payload.LargeRequest.
func (g *Gateway) updateArgument(ctx context.Context, id string, requests []payload.Request) (json.RawMessage, error) {
	data, err := payload.Pack(requests).MarshalJSON()
	if err != nil || len(data) <= maxUpdateBytes {
		return data, err
	}
	// A signal is stored even if no worker reads it, so repeats during an outage would fill the history.
	if _, err := g.update(ctx, id, []payload.Request{{}}); err != nil {
		return nil, err
	}
	largeRequest := payload.LargeRequest{Key: rand.Text(), Requests: requests}
	if err := g.client.SignalWorkflow(ctx, id, "", payload.SignalLargeRequest, payload.Pack(largeRequest)); err != nil {
		return nil, fmt.Errorf("writing to the transaction's workflow: %w", err)
	}
	return payload.Pack([]payload.Request{{LargeRequestKey: largeRequest.Key}}).MarshalJSON()
}
