package coordinator

import (
	"fmt"
	"slices"
	"testing"

	"go.temporal.io/api/enums/v1"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// The worker decodes all but one ENROL, so its replay would lack an Inferior.
func TestAReplayThatLacksAnUpdateIsNeverUsed(t *testing.T) {
	t.Parallel()
	for name, o := range map[string]otherWorker{
		"BlockWorkflow": {},
		"FailWorkflow":  {options: sdkworker.Options{WorkflowPanicPolicy: sdkworker.FailWorkflow}},
		"unguarded":     {unguarded: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			tx := r.begin(btpxml.Atom, "sturdy")
			r.enrol(tx, "fragile")
			r.terminate(tx)
			var codec faultyCodec
			codec.failWhen(func(data []byte) bool {
				return mentions(`"enrol"`)(data) && mentions("fragile")(data) && data[0] == '['
			})
			o.converter = codec.converter()
			r.replaceWorker(o)

			kit.Equal(t, "Inferiors in the status", len(r.status(tx).Inferiors), 2)
			exported, err := r.gateway.Export(r.ctx, tx.ID(), "")
			kit.Must(t, err)
			kit.Equal(t, "Inferiors in the export", len(exported.Inferiors), 2)
			kit.Must(t, r.gateway.Retry(r.ctx, tx.ID()))
			r.ends(tx, btp.Cancelled)
			r.service.told(btpxml.Cancel, "sturdy", "fragile")
		})
	}
}

func TestAWorkerRefusesTheStateOfAReplayThatFellShort(t *testing.T) {
	r := newRig(t)
	tx := r.begin(btpxml.Atom, "a")
	recorded := payload.ProgressIn(r.history(workflow.Execution{ID: tx.ID()}).GetEvents())
	ask := func(p payload.Progress) error {
		_, err := r.temporal.QueryWorkflow(r.ctx, tx.ID(), "", payload.QueryCheckedState, p)
		return err
	}
	kit.Must(t, ask(recorded))
	kit.Contains(t, fmt.Sprint(ask(payload.Progress{Task: recorded.Task, Updates: 2})), "took 1 of 2 updates")
	kit.Contains(t, fmt.Sprint(ask(payload.Progress{Task: recorded.Task + 100, Updates: 1})), "fell short")
}

func TestRetryRepairsANodeThatItsCodecFailed(t *testing.T) {
	t.Parallel()
	for name, policy := range panicPolicies {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			var codec faultyCodec
			r.replaceWorker(otherWorker{converter: codec.converter(), unguarded: true, options: sdkworker.Options{WorkflowPanicPolicy: policy}})
			r.service.script("b", btpxml.Confirm, silence)
			tx := r.begin(btpxml.Atom)
			// With an update in its first task, Temporal would refuse the task that fails the workflow.
			kit.Eventually(t, "the first task", func() bool { return r.hasEvent(tx, enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED) })
			r.enrol(tx, "a", "b")
			kit.Must(t, tx.Decide(r.ctx, btp.All()))
			r.service.hears("b", btpxml.Confirm)
			codec.failWhen(mentions(""))
			// The signal finds no workflow if the task that sent CONFIRM has failed it already.
			_ = r.temporal.SignalWorkflow(r.ctx, tx.ID(), "", btp.SignalConfirmTransaction, map[string]any{})
			r.repairs(tx)
		})
	}
	t.Run("in the task that took the decision", func(t *testing.T) {
		r := newRig(t)
		var codec faultyCodec
		r.replaceWorker(otherWorker{converter: codec.converter(), unguarded: true})
		tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
		codec.failWhen(mentions(`{"outcome":"confirmed"`))
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		r.repairs(tx)
	})
}

// repairs waits for a confirmed transaction's workflow to fail, and has an operator finish it.
func (r *rig) repairs(tx *client.Transaction) {
	r.t.Helper()
	kit.Eventually(r.t, "the workflow fails", func() bool { return r.execution(tx.ID()) == enums.WORKFLOW_EXECUTION_STATUS_FAILED })
	failed := r.runs.of(tx.ID())
	r.replaceWorker(otherWorker{})
	r.service.script("b", btpxml.Confirm, btpxml.Confirmed)

	status := r.status(tx)
	kit.Equal(r.t, "decision", status.Decision, btpxml.DecisionConfirm)
	kit.Equal(r.t, "attention", status.Attention, protocol.NeedSentences[protocol.NeedInterrupted])
	kit.Equal(r.t, "Inferiors", len(status.Inferiors), 2)
	observed := r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()}).State
	kit.Equal(r.t, "REQUEST_STATUS", observed, status.State)
	kit.Must(r.t, r.gateway.Retry(r.ctx, tx.ID()))
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")
	r.runs.forget(failed)
}

// forget leaves runs out of the rig's final replay.
func (l *runLog) forget(runs []workflow.Execution) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.runs = slices.DeleteFunc(l.runs, func(run workflow.Execution) bool { return slices.Contains(runs, run) })
}
