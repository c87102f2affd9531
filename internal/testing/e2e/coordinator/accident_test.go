package coordinator

import (
	"cmp"
	"fmt"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTerminatedBeforeTheDecisionCancels(t *testing.T) {
	r := newRig(t)
	tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
	r.terminate(tx)
	kit.Equal(t, "attention", r.status(tx).Attention, protocol.NeedSentences[protocol.NeedInterrupted])
	kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
	kit.Contains(t, r.ends(tx, btp.Cancelled).Reason, "terminated")
	r.service.told(btpxml.Cancel, "a", "b")
}

func TestTerminatedBeforeItsFirstTaskCancels(t *testing.T) {
	r := newRig(t)
	r.stop()
	tx := r.begin(btpxml.Atom)
	r.terminate(tx)
	kit.Equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.ID()}).State, btpxml.StateActive)
	r.start()
	kit.Equal(t, "ENROL", r.answer(r.service.enrol(tx.ID(), "a")).FaultType, btpxml.FaultWrongState)
	r.ends(tx, btp.Cancelled)
}

func TestTerminatedWithASignalUnreadHasOneOutcome(t *testing.T) {
	r := newRig(t)
	tx := r.beginWith(r.outside, btpxml.Cohesion, client.BeginOptions{}, "a", "b")
	r.stop()
	r.signal(tx, btp.SignalConfirmTransaction, btp.Request{Inferiors: btp.Only("a")})
	r.terminate(tx)
	r.start()
	kit.Equal(t, "decision", r.status(tx).Decision, btpxml.DecisionConfirm)
	r.service.heardOnly("a")
	kit.Must(t, r.gateway.Retry(r.ctx, tx.ID()))
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a")
	r.service.told(btpxml.Cancel, "b")
}

// halfDelivered returns a transaction that was terminated when only Inferior "a" had confirmed.
func (r *rig) halfDelivered() *client.Transaction {
	r.service.script("b", btpxml.Confirm, silence)
	tx := r.beginWith(r.outside, btpxml.Cohesion, client.BeginOptions{}, "a", "b", "c")
	kit.Must(r.t, tx.Decide(r.ctx, btp.Only("a", "b")))
	r.service.hears("b", btpxml.Confirm)
	r.terminate(tx)
	return tx
}

func TestRetryFinishesWhatWasTerminatedAfterTheDecision(t *testing.T) {
	r := newRig(t)
	tx := r.halfDelivered()
	r.service.script("b", btpxml.Confirm, btpxml.Confirmed)
	kit.Must(t, r.gateway.Retry(r.ctx, tx.ID()))
	r.ends(tx, btp.Confirmed)
	r.service.told(btpxml.Confirm, "a", "b")
	r.service.told(btpxml.Cancel, "c")
}

func TestLateInferiorsReviveATerminatedNodeOnce(t *testing.T) {
	r := newRig(t)
	tx := r.halfDelivered()
	var processes errgroup.Group
	for at := range 8 {
		id, want := "b", btpxml.Confirm
		if at%2 == 1 {
			id = "c"
			want = btpxml.Cancel
		}
		processes.Go(func() error {
			g := gateway.New(r.temporal, gateway.Options{TaskQueue: r.queue})
			replies, err := g.Exchange(r.ctx, gateway.Outside, report(btpxml.Prepared, tx.ID(), id))
			if err == nil && (len(replies) != 1 || replies[0].Kind != want) {
				err = fmt.Errorf("%s got %v", id, replies)
			}
			return err
		})
	}
	kit.Must(t, processes.Wait())
	r.post(report(btpxml.Confirmed, tx.ID(), "b"))
	r.ends(tx, btp.Confirmed)
	kit.Equal(t, "runs", len(r.runs.of(tx.ID())), 2)
}

func TestEveryLateContradictionIsRecorded(t *testing.T) {
	r := newRig(t)
	ids := []string{"a", "b", "c", "d"}
	tx := r.begin(btpxml.Atom, ids...)
	kit.Must(t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Confirmed)
	kit.Equal(t, "a late PREPARED", r.answer(report(btpxml.Prepared, tx.ID(), "a")).Kind, btpxml.Confirm)
	kit.Equal(t, "runs", len(r.runs.of(tx.ID())), 1)

	var processes errgroup.Group
	for _, id := range ids {
		processes.Go(func() error {
			g := gateway.New(r.temporal, gateway.Options{TaskQueue: r.queue})
			replies, err := g.Exchange(r.ctx, gateway.Outside, report(btpxml.Hazard, tx.ID(), id))
			if err == nil && (len(replies) != 1 || replies[0].Kind != btpxml.Contradiction) {
				err = fmt.Errorf("%s got %v", id, replies)
			}
			return err
		})
	}
	kit.Must(t, processes.Wait())
	for _, inferior := range r.ends(tx, btp.Mixed).Inferiors {
		kit.Equal(t, inferior.ID, inferior.Status, btpxml.StateHazard)
	}
	kit.Equal(t, "btp.Unresolved", r.execution(payload.UnresolvedID(tx.ID())), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)
}

// expire deletes a closed workflow, as the end of its retention would.
func (r *rig) expire(id string) {
	_, err := r.temporal.WorkflowService().DeleteWorkflowExecution(r.ctx, &workflowservice.DeleteWorkflowExecutionRequest{
		Namespace: cmp.Or(r.namespace, "default"), WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: id},
	})
	kit.Must(r.t, err)
	kit.Eventually(r.t, "the deletion", func() bool { return r.execution(id) == enums.WORKFLOW_EXECUTION_STATUS_UNSPECIFIED })
}

func TestAMixedOutcomeOutlivesItsWorkflowUntilResolved(t *testing.T) {
	r := newRig(t)
	keyed := client.BeginOptions{Key: r.queue}
	r.service.script("b", btpxml.Confirm, btpxml.Cancelled)
	tx := r.beginWith(r.outside, btpxml.Atom, keyed, "a", "b")
	mixed := kit.ErrorAs[*btp.MixedError](t, tx.Confirm(r.ctx, btp.All()))
	r.ends(tx, btp.Mixed)
	unresolved := payload.UnresolvedID(tx.ID())
	kit.Must(t, r.temporal.CancelWorkflow(r.ctx, unresolved, ""))
	r.expire(tx.ID())

	kit.Contains(t, r.status(tx).Attention, "unresolved")
	kit.Equal(t, "a late PREPARED", r.answer(report(btpxml.Prepared, tx.ID(), "a")).Kind, btpxml.Confirm)
	again := r.beginWith(r.outside, btpxml.Atom, keyed)
	kit.Equal(t, "the answer for the same key", kit.ErrorAs[*btp.MixedError](t, again.Confirm(r.ctx, btp.All())), mixed)
	kit.Equal(t, "btp.Unresolved", r.execution(unresolved), enums.WORKFLOW_EXECUTION_STATUS_RUNNING)

	kit.Must(t, r.gateway.Resolve(r.ctx, tx.ID(), "", "refunded"))
	kit.Must(t, r.temporal.GetWorkflow(r.ctx, unresolved, "").Get(r.ctx, nil))
	status := r.status(tx)
	kit.Equal(t, "outcome", status.Outcome, btp.Mixed)
	kit.Equal(t, "attention", status.Attention, "")
	kit.Equal(t, "note", status.Notes[0].Text, "refunded")
}
