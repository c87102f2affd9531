package btptest

import (
	"context"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

// Submit tries a request on a copy of the node, which gives the response, and then signals the node.
func (c environment) Submit(ctx context.Context, id string, request payload.Request) (payload.Response, error) {
	start, err := c.state(ctx, id)
	if err != nil {
		return payload.Response{}, err
	}
	// The sender hears of a refusal, so the node must not take it for one that nobody was told of.
	response := request.Apply(c.env.Now(), start.Node)
	if response.Refusal != "" {
		return response, nil
	}
	if err := c.signal(ctx, id, payload.SignalRequest, payload.Pack(request)); !notFound(err) {
		return response, err
	}
	return response, nil
}

func (c environment) FindStatus(ctx context.Context, id string) (*btp.Status, error) {
	start, err := c.state(ctx, id)
	if notFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return new(view.Status(c.env.Now(), start.Node, start.Log)), nil
}

// Resets finds none: a test environment cannot reset a workflow.
func (environment) Resets(context.Context, payload.Execution) ([]int64, error) { return nil, nil }

// ParentState ends the node's checks. With no resets, the parent-close policy always applies.
func (environment) ParentState(context.Context, payload.Lineage) (payload.ParentState, error) {
	return payload.ParentDetached, nil
}
