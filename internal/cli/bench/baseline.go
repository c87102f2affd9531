package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	emptyWorkflowName = "bench.Empty"
	tryConfirmName    = "bench.TryConfirm"
	callActivityName  = "bench.Call"
	callTimeout       = 30 * time.Second
)

func (r *rig) registerBaselines(w worker.Worker) {
	w.RegisterWorkflowWithOptions(func(workflow.Context) error { return nil }, workflow.RegisterOptions{Name: emptyWorkflowName})
	w.RegisterWorkflowWithOptions(tryConfirm, workflow.RegisterOptions{Name: tryConfirmName})
	w.RegisterActivityWithOptions(r.callPeer, activity.RegisterOptions{Name: callActivityName})
}

// tryConfirm is what a Temporal user writes without a coordinator.
func tryConfirm(ctx workflow.Context, peers []string) error {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: callTimeout})
	phase := func(kind btpxml.Kind) (err error) {
		calls := make([]workflow.Future, len(peers))
		for at, url := range peers {
			calls[at] = workflow.ExecuteActivity(ctx, callActivityName, url, kind)
		}
		for _, call := range calls {
			err = errors.Join(err, call.Get(ctx, nil))
		}
		return err
	}
	if err := phase(btpxml.Prepare); err != nil {
		return errors.Join(err, phase(btpxml.Cancel))
	}
	return phase(btpxml.Confirm)
}

// callPeer speaks the same XML to the same peers as the coordinator does.
func (r *rig) callPeer(ctx context.Context, url string, kind btpxml.Kind) error {
	id := activity.GetInfo(ctx).WorkflowExecution.ID
	answers, err := r.carrier.Carry(ctx, btpxml.HTTPAddress(url), []btpxml.Message{{Kind: kind, InferiorID: id, TargetInfo: id}})
	if err == nil && (len(answers) != 1 || answers[0].Kind != answerTo[kind]) {
		return fmt.Errorf("the answer to %s was %v", kind.Name(), answers)
	}
	return err
}
