package gateway

import (
	"context"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Carry is the carrier for the temporal binding.
func (g *Gateway) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	if to.Location == payload.Coordinator {
		return g.Exchange(ctx, Inside, messages...)
	}
	workflowID, inferior := strings.CutPrefix(to.Location, payload.InferiorPrefix)
	if !inferior {
		var ok bool
		if workflowID, ok = strings.CutPrefix(to.Location, payload.WorkflowPrefix); !ok {
			return nil, fmt.Errorf("%q is not a location in the temporal binding", to.Location)
		}
	}
	err := g.client.SignalWorkflow(ctx, workflowID, "", payload.SignalFor(to.Info), payload.Pack(messages))
	switch gone := is[*serviceerror.NotFound](err); {
	case gone && inferior:
		return g.answerForClosed(ctx, workflowID, messages)
	case err == nil, gone && isReply(messages[0]):
		// A reply that nobody is left to read must not keep its node open.
		return nil, nil
	default:
		return nil, fmt.Errorf("signalling the workflow: %w", err)
	}
}

func isReply(m btpxml.Message) bool {
	return m.Kind == btpxml.Fault || protocol.Sender(m) == protocol.Nobody
}

// answerForClosed speaks for an Inferior whose workflow takes no signals.
func (g *Gateway) answerForClosed(ctx context.Context, workflowID string, messages []btpxml.Message) ([]btpxml.Message, error) {
	described, err := g.client.DescribeWorkflowExecution(ctx, workflowID, "")
	var last *protocol.Inferior
	if err == nil {
		info := described.GetWorkflowExecutionInfo()
		if status := info.GetStatus(); info.GetCloseTime() == nil || status == enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW {
			return nil, fmt.Errorf("the Inferior's workflow is between runs: it is %s", status)
		}
		err = query(ctx, g, workflowID, info.GetExecution().GetRunId(), payload.QueryInferior, &last)
		// A btp.Inferior that completed has an outcome, so a query that fails, as in a codec's outage, is no hazard.
		if is[*serviceerror.QueryFailed](err) && info.GetType().GetName() == payload.InferiorWorkflow &&
			info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_COMPLETED {
			return nil, fmt.Errorf("reading the Inferior's outcome: %w", err)
		}
	}
	unreadable := is[*serviceerror.NotFound](err) || is[*serviceerror.QueryFailed](err) || is[*serviceerror.WorkflowNotReady](err)
	if err != nil && !unreadable {
		return nil, fmt.Errorf("reading the Inferior's closed workflow: %w", err)
	}
	return payload.AnswerForClosed(time.Now().UTC(), last, messages), nil
}

// Report gives a node the receipts for sends that outlasted their activity.
func (g *Gateway) Report(ctx context.Context, node string, report activities.Report) error {
	if err := g.client.SignalWorkflow(ctx, node, "", payload.SignalReceipts, payload.Pack(report)); err != nil {
		return fmt.Errorf("reporting to the transaction's workflow: %w", err)
	}
	return nil
}
