package btptest_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/workflows"
)

func TimeLeft(ctx context.Context) (time.Duration, error) {
	btpContext, _, _ := propagation.From(ctx)
	limit, _ := btpContext.Qualifiers.TimeLimit()
	return limit, nil
}

// Relay waits a day in each of its runs, and then asks a local activity.
func Relay(ctx workflow.Context, runs int) (left time.Duration, err error) {
	if err := workflow.Sleep(ctx, day); err != nil {
		return 0, err
	}
	if runs > 2 {
		return 0, workflow.NewContinueAsNewErrorWithOptions(ctx, workflow.ContinueAsNewErrorOptions{}, Relay, runs-1)
	}
	if runs > 1 {
		return 0, workflow.NewContinueAsNewError(ctx, Relay, runs-1)
	}
	ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{StartToCloseTimeout: time.Minute})
	err = workflow.ExecuteLocalActivity(ctx, TimeLeft).Get(ctx, &left)
	return left, err
}

func TestAContextPassesDownWithTheTimeThatIsLeft(t *testing.T) {
	r := newRig()
	r.env.RegisterWorkflow(Relay)
	var left time.Duration
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		return errors.Join(workflow.Sleep(ctx, day), workflow.ExecuteChildWorkflow(tx.Bind(ctx), Relay, 3).Get(ctx, &left))
	}), "<nil>")
	if left.Round(time.Hour) != 96*day {
		t.Errorf("after 4 days of 100, the CONTEXT has %s left", left)
	}
}

func TestAnUpdateHandlerCanRunATransaction(t *testing.T) {
	r := newRig(btptest.Script{})
	outcome := errors.New("the update never ended")
	r.env.RegisterDelayedCallback(func() {
		r.env.UpdateWorkflow("buy", "", &testsuite.TestUpdateCallback{
			OnAccept: func() {}, OnReject: func(err error) { outcome = err }, OnComplete: func(_ any, err error) { outcome = err },
		})
	}, time.Minute)
	r.env.ExecuteWorkflow(func(ctx workflow.Context) error {
		return errors.Join(workflow.SetUpdateHandler(ctx, "buy", func(ctx workflow.Context) error {
			return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error { return call(ctx, 0) })
		}), workflow.Sleep(ctx, day))
	})
	wantError(t, outcome, "<nil>")
	r.wantStates(t, "confirmed")
}
