package btptest_test

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"

	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func TestNoOutcomeIsLoggedAsAnError(t *testing.T) {
	t.Parallel()
	for runs, failures := range map[string]map[string][]error{
		"hold sell":      nil,
		"hold tidy":      {"hold": {temporal.NewNonRetryableApplicationError("declined", "Declined", nil)}},
		"hold":           {"hold": {workflows.ErrResign}},
		"hold sell sell": {"sell": {errors.New("busy"), workflows.ErrHazard}},
	} {
		t.Run(runs, func(t *testing.T) {
			var logged bytes.Buffer
			var suite testsuite.WorkflowTestSuite
			suite.SetLogger(log.NewStructuredLogger(slog.New(slog.NewTextHandler(&logged, &slog.HandlerOptions{Level: slog.LevelError}))))
			r := &rig{env: suite.NewTestWorkflowEnvironment().SetTestTimeout(kit.Timeout)}
			btptest.New(r.env)
			s := &shop{failures: failures}
			_ = s.enlist(t, r, func(ctx workflow.Context, tx *workflows.Transaction, _ string) error {
				return tx.Confirm(ctx, btp.All())
			})
			s.wantRuns(t, runs)
			kit.Equal(t, "the errors in the log", logged.String(), "")
		})
	}
}
