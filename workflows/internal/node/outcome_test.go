package node_test

import (
	"testing"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func failing(step, name string, err error) func(call) error {
	return func(c call) error {
		if c.step == step && c.Name == name {
			return err
		}
		return nil
	}
}

const confirmBoth = `{"type": "atom", "then": "confirm", "inferiors": [%s, %s]}`

func TestARefusalCancelsAnAtomAndIsNamed(t *testing.T) {
	r := newRig(t)
	r.fail = failing("hold", "card", temporal.NewNonRetryableApplicationError("declined", "Declined", nil))
	result := r.run(btp.Cancelled, confirmBoth, inferior("seat"), inferior("card"))
	kit.Contains(t, result.Reason, "declined")
	// A prepare that failed may have done part of its work.
	r.ran("card", "hold", "free")
	kit.Equal(t, "the sales", len(r.callsOf("sell", "seat")), 0)
}

func TestWorkThatResignsHearsNoOutcome(t *testing.T) {
	r := newRig(t)
	r.fail = failing("hold", "nothing", workflows.ErrResign)
	r.run(btp.Confirmed, confirmBoth, inferior("seat"), inferior("nothing"))
	r.ran("seat", "hold", "sell")
	r.ran("nothing", "hold")
}

func TestAHazardIsMixedAndLeavesACopyForTheOperator(t *testing.T) {
	r := newRig(t)
	r.fail = failing("sell", "card", workflows.ErrHazard)
	var children []string
	r.env.SetOnChildWorkflowStartedListener(func(info *workflow.Info, _ workflow.Context, _ converter.EncodedValues) {
		children = append(children, info.WorkflowType.Name)
	})
	result := r.run(btp.Mixed, confirmBoth, inferior("seat"), inferior("card"))
	kit.Contains(t, result.Reason, "card")
	r.ran("seat", "hold", "sell")
	r.ran("card", "hold", "sell")
	kit.Equal(t, "it needs attention", r.status().Attention != "", true)
	kit.Equal(t, "the workflows that it started", children, []string{payload.UnresolvedWorkflow})
}
