package host

import (
	"context"

	"go.temporal.io/sdk/activity"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
)

// Services is what workflows need of a Temporal client, beside sending and asking. The gateway provides it,
// and so does package btptest.
type Services interface {
	// Submit gives a node a request.
	Submit(ctx context.Context, node string, request payload.Request) (payload.Response, error)
	// FindStatus returns nil if the node has no workflow.
	FindStatus(ctx context.Context, node string) (*btp.Status, error)
	// Resets returns the IDs of the events at which a run's history was reset.
	Resets(ctx context.Context, run payload.Execution) ([]int64, error)
	// ParentState tells what has become of the workflow that started a node.
	ParentState(ctx context.Context, lineage payload.Lineage) (payload.ParentState, error)
}

func (h *Host) registerServices(r Registry) {
	r.RegisterActivityWithOptions(h.submitToBTPNode, activity.RegisterOptions{Name: payload.SubmitActivity})
	r.RegisterActivityWithOptions(h.readBTPStatus, activity.RegisterOptions{Name: payload.StatusActivity})
	r.RegisterActivityWithOptions(h.findBTPResets, activity.RegisterOptions{Name: payload.ResetsActivity})
	r.RegisterActivityWithOptions(h.checkBTPParent, activity.RegisterOptions{Name: payload.ParentActivity})
}

func (h *Host) submitToBTPNode(ctx context.Context, s payload.Packed[payload.Submission]) (payload.Packed[string], error) {
	return serve(h, func(services Services) (string, error) {
		response, err := services.Submit(ctx, s.Value.Node, s.Value.Request)
		return response.Refusal, err
	})
}

func (h *Host) readBTPStatus(ctx context.Context, node payload.Packed[string]) (payload.Packed[*btp.Status], error) {
	return serve(h, func(services Services) (*btp.Status, error) { return services.FindStatus(ctx, node.Value) })
}

func (h *Host) findBTPResets(ctx context.Context, run payload.Packed[payload.Execution]) (payload.Packed[[]int64], error) {
	return serve(h, func(services Services) ([]int64, error) { return services.Resets(ctx, run.Value) })
}

func (h *Host) checkBTPParent(ctx context.Context, l payload.Packed[payload.Lineage]) (payload.Packed[payload.ParentState], error) {
	return serve(h, func(services Services) (payload.ParentState, error) { return services.ParentState(ctx, l.Value) })
}

func serve[T any](h *Host, call func(Services) (T, error)) (payload.Packed[T], error) {
	services, err := h.Services()
	if err != nil {
		return payload.Packed[T]{}, err
	}
	result, err := call(services)
	return payload.Pack(result), err
}
