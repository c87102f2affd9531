package uservalue

import (
	"context"
	"fmt"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/internal/steps"
)

// HeaderOf returns what the worker's context propagators take from a ctx, or nil if it has none.
func HeaderOf(ctx workflow.Context) (steps.Header, error) {
	propagators := sdkprivate.Propagators(ctx)
	if len(propagators) == 0 {
		return nil, nil
	}
	written := headerWriter{}
	for _, propagator := range propagators {
		if err := propagator.InjectFromWorkflow(ctx, written); err != nil {
			return nil, fmt.Errorf("a context propagator failed: %w", err)
		}
	}
	return payload.HeaderFrom(written)
}

type headerWriter map[string]*commonpb.Payload

func (w headerWriter) Set(key string, value *commonpb.Payload) { w[key] = value }

// WithHeader returns a ctx whose activities get a header, in place of what the worker's propagators would write.
// For a nil header it returns ctx.
func WithHeader(ctx workflow.Context, header steps.Header) workflow.Context {
	if header == nil {
		return ctx
	}
	return sdkprivate.WithPropagator(ctx, storedHeader(header))
}

// storedHeader is a propagator that only writes.
type storedHeader steps.Header

func (h storedHeader) InjectFromWorkflow(_ workflow.Context, w workflow.HeaderWriter) error {
	for key, data := range h { //workflowcheck:ignore The order makes no difference.
		var value commonpb.Payload
		if err := proto.Unmarshal(data, &value); err != nil {
			return fmt.Errorf("the header %q: %w", key, err)
		}
		w.Set(key, &value)
	}
	return nil
}

func (storedHeader) Inject(context.Context, workflow.HeaderWriter) error { return nil }

func (storedHeader) Extract(ctx context.Context, _ workflow.HeaderReader) (context.Context, error) {
	return ctx, nil
}

func (storedHeader) ExtractToWorkflow(ctx workflow.Context, _ workflow.HeaderReader) (workflow.Context, error) {
	return ctx, nil
}
