package btptest_test

import (
	"errors"
	"testing"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/failure"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func TestAMissingOfferIsRetriedOnlyIfNothingWasConfirmed(t *testing.T) {
	for name, confirms := range map[string]bool{"confirmed": true, "cancelled": false} {
		t.Run(name, func(t *testing.T) {
			s := &depot{}
			chosen, other := s.hold("chosen"), s.hold("other")
			seen := s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) (err error) {
				if confirms {
					err = tx.Confirm(ctx, btp.Only(chosen.ID()))
				} else {
					err = tx.Cancel(ctx)
				}
				if err == nil {
					_, err = other.Offer(ctx)
				}
				return err
			}, chosen, other)

			kit.Equal(t, "the error names an Inferior", errors.As(seen, new(*btp.InferiorError)), true)
			returned, _ := errors.AsType[*temporal.ApplicationError](failure.OfWorkflow(seen))
			kit.Equal(t, "the workflow's failure is non-retryable", returned.NonRetryable(), confirms)
		})
	}
}
