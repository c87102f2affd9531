package client

import (
	"context"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/steps"
)

// Report says what state the hold of one of the transaction's Participants is in, as a webhook may have told the
// application. It counts as the answer to the step under way. Between steps, btp.IsCancelled withdraws the offer.
//
// A report is safe to repeat.
func (t *Transaction) Report(ctx context.Context, inferiorID string, state btp.HoldState) error {
	report := steps.Report{Inferior: inferiorID, Is: steps.Verdict(state)}
	if err := report.Check(); err != nil {
		return &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	return t.client.link.report(ctx, t.ID(), report)
}

func (l temporalLink) report(ctx context.Context, id string, report steps.Report) error {
	return repeat(ctx, func() error { return asRefusal(l.gateway.ReportHold(ctx, id, report)) })
}

func (l httpLink) report(ctx context.Context, id string, report steps.Report) error {
	tx, err := l.api.Report(propagation.Without(ctx), id, report)
	return checkAdded(tx, err, nil)
}
