package coordinator

import (
	"encoding/json"
	"testing"

	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

func beginAndLeave(ctx workflow.Context) (string, error) {
	tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Detached: true})
	if err != nil {
		return "", err
	}
	return tx.ID(), nil
}

func TestATransactionThatAWorkflowBeganCanBeFoundLost(t *testing.T) {
	r := newRigWith(t, setup{register: func(w sdkworker.Worker) { w.RegisterWorkflow(beginAndLeave) }})
	run, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, beginAndLeave)
	kit.Must(t, err)
	var id string
	kit.Must(t, run.Get(r.ctx, &id))
	r.expire(id)
	r.saysInaccessible(id)
	kit.Contains(t, r.observe(id).Attention, "lost its record")
}

func TestAMissingTransactionWithAWorkflowIDOfItsOwnRaisesTheAlarm(t *testing.T) {
	r := newRig(t)
	id := "order-" + r.queue
	begin := func() string {
		_, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{ID: id, TaskQueue: r.queue},
			payload.NodeWorkflow, json.RawMessage(`{"type": "atom"}`))
		kit.Must(t, err)
		record, err := r.gateway.Load(r.ctx, id)
		kit.Must(t, err)
		return record.Node.PeerID()
	}
	first := begin()
	r.expire(id)
	r.saysInaccessible(first)
	kit.Eventually(t, "the alarm", func() bool { return r.execution(payload.AlarmID(r.queue)) == enums.WORKFLOW_EXECUTION_STATUS_RUNNING })

	// A second transaction with the same workflow ID does not answer for the first.
	second := begin()
	r.saysInaccessible(first)
	kit.Must(t, r.gateway.Settle(r.ctx, first, "", btp.Confirmed, "the payment went through"))
	kit.Equal(t, "the first one's answer", r.answer(report(btpxml.Prepared, first, "late")).Kind, btpxml.Confirm)
	kit.Equal(t, "the second one's answer", r.answer(report(btpxml.Prepared, second, "late")).State, btpxml.StateActive)
}

func TestAnExportReplacesALostTransaction(t *testing.T) {
	r := newRig(t)
	tx := r.halfConfirmed(client.BeginOptions{})
	snapshot := r.export(tx, "")
	r.expire(tx.ID())
	r.saysInaccessible(tx.ID())

	r.service.script("late", btpxml.Confirm, btpxml.Confirmed)
	_, err := r.gateway.Import(r.ctx, snapshot, true)
	kit.Must(t, err)
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	kit.Equal(t, "attention", r.status(tx).Attention, "")
}
