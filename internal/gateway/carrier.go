package gateway

import (
	"context"
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/wire"
)

// Carry is the carrier for the temporal binding.
func (g *Gateway) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	if to.Location == wire.Coordinator {
		return g.Exchange(ctx, Inside, messages...)
	}
	workflowID, ok := strings.CutPrefix(to.Location, wire.WorkflowPrefix)
	if !ok {
		return nil, fmt.Errorf("%q is not a location in the temporal binding", to.Location)
	}
	if err := g.client.SignalWorkflow(ctx, workflowID, "", wire.SignalMessages, wire.Pack(messages)); err != nil {
		return nil, fmt.Errorf("signalling the workflow: %w", err)
	}
	return nil, nil
}

// Report gives a node the receipts for sends that outlasted their activity.
func (g *Gateway) Report(ctx context.Context, node string, report activities.Report) error {
	if err := g.client.SignalWorkflow(ctx, node, "", wire.SignalReceipts, wire.Pack(report)); err != nil {
		return fmt.Errorf("reporting to the transaction's workflow: %w", err)
	}
	return nil
}
