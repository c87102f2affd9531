package gateway

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// writeClosed tries requests on a copy of a closed node. If they change nothing, the copy's answers are
// true and cost no write. Otherwise, or if the node was cut short, it runs again.
func (g *Gateway) writeClosed(ctx context.Context, id string, requests []payload.Request) ([]payload.Response, error) {
	at, err := g.locate(ctx, id)
	if err != nil {
		return nil, err
	}
	if at.Running {
		return nil, errRaced
	}
	start, err := g.ReadRun(ctx, at)
	if err != nil {
		return nil, err
	}
	if !at.Completed {
		start.Node.Step(time.Now(), protocol.EndedEarly{})
		start.Requests = []payload.Request{{Abandon: "the workflow was terminated"}, {Retry: true, By: retriedBy(requests)}}
		return nil, cmp.Or(g.revive(ctx, at, start), errRaced)
	}
	responses, unchanged := applyToCopy(start.Node.Clone(), requests)
	if unchanged {
		return responses, nil
	}
	// The requests go in with the start, which makes them durable, and the copy's answers true.
	start.Requests = requests
	return responses, g.revive(ctx, at, start)
}

// retriedBy names whoever asked for a retry. The node may have finished by the time that their own request
// is written again, and would then record nothing.
func retriedBy(requests []payload.Request) string {
	for _, request := range requests {
		if request.Retry {
			return request.By
		}
	}
	return ""
}

// applyToCopy answers requests from a finished node, and tells whether they left it as it was. Replies for
// a reply-address are no reason to run it again.
func applyToCopy(node *protocol.Node, requests []payload.Request) ([]payload.Response, bool) {
	now := time.Now().UTC()
	before := node.Revision - node.LastReplyNumber
	responses := make([]payload.Response, len(requests))
	for at, request := range requests {
		responses[at] = request.Apply(now, node)
		responses[at].Trim(payload.MaxInlineBytes)
		responses[at].Add(node.Poll(now, takeAll(&responses[at].Waiting)...))
		if len(node.OwedReplies) > 0 {
			responses[at].Forward = append(responses[at].Forward, node.Outbox(now, func(protocol.Send) bool { return true })...)
		}
	}
	return responses, node.Revision-node.LastReplyNumber == before
}

func takeAll[T any](list *[]T) []T {
	taken := *list
	*list = nil
	return taken
}

// revive gives errRaced if another caller has continued from the same run.
func (g *Gateway) revive(ctx context.Context, at Run, start payload.Start) error {
	data, err := payload.Pack(start).MarshalJSON()
	if err != nil {
		return err
	}
	run, err := g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                                       revivalID(at.RunID),
		TaskQueue:                                at.TaskQueue,
		StaticSummary:                            "Runs a closed transaction again",
		WorkflowIDReusePolicy:                    enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
	}, payload.ReviveWorkflow, payload.Revival{ID: at.Node, Start: data})
	if is[*serviceerror.WorkflowExecutionAlreadyStarted](err) {
		return errRaced
	}
	if err == nil {
		err = run.Get(ctx, nil)
	}
	if err == nil && at.Hidden {
		err = g.releaseHiddenCopy(ctx, at)
	}
	if err != nil {
		return fmt.Errorf("running the transaction's workflow again: %w", err)
	}
	return nil
}
