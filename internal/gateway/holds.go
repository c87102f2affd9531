package gateway

import (
	"context"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
)

// ReportHold tells a node what state the hold of one of its Inferiors is in. The caller must be the Terminator. A
// *strictjson.Error or a *RefusalError says that nothing has changed.
func (g *Gateway) ReportHold(ctx context.Context, id string, report steps.Report) error {
	if err := report.Check(); err != nil {
		return err
	}
	return g.applyAction(ctx, id, payload.Request{Report: &report})
}
