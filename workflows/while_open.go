package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Report says what state an Inferior's hold is in, as a webhook may have told the application. It counts as the answer
// to the step under way. Between steps, btp.IsCancelled withdraws the offer.
//
//workflowcheck:ignore
func (t *Transaction) Report(ctx workflow.Context, inferiorID string, state btp.HoldState) error {
	report := steps.Report{Inferior: inferiorID, Is: steps.Verdict(state)}
	if err := report.Check(); err != nil {
		return refused(btpxml.FaultGeneral, err.Error())
	}
	return t.submit(ctx, "Report a hold as "+string(state), payload.Request{Report: &report})
}

// Extend sets the time limit anew, from now. It lengthens no hold.
//
// It is refused for an inner node, and for a transaction that has decided or whose final may have run. A service that
// speaks BTP keeps the limit in the CONTEXT that it was given, so a later limit is also refused while such a service
// has yet to vote. A context from an earlier Bind has the old limit: call Bind again.
//
//workflowcheck:ignore
func (t *Transaction) Extend(ctx workflow.Context, timeLimit time.Duration) error {
	deadline := workflow.Now(ctx).Add(timeLimit)
	if err := t.command(ctx, protocol.ExtendRequest(timeLimit), btp.All()); err != nil {
		return err
	}
	t.handle.Binding = t.handle.Until(deadline)
	return nil
}

// ConfirmChosen is Confirm, but returns as soon as the selected Inferiors have confirmed. The others may still be
// cancelling. If one of those then fails to, that shows in Wait and to operators, and not here.
//
//workflowcheck:ignore
func (t *Transaction) ConfirmChosen(ctx workflow.Context, which btp.Selection) error {
	m := btpxml.Message{Kind: btpxml.ConfirmTransaction, ReportHazard: true, Qualifiers: btpxml.Qualifiers{protocol.WaitForChosen()}}
	return t.command(ctx, m, which)
}
