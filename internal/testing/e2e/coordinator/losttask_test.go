package coordinator

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"

	commandpb "go.temporal.io/api/command/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// taskFailer fails a workflow task at the last moment, when its local activities have run.
type taskFailer struct {
	meanwhile atomic.Pointer[func()]
	// updates counts those that have been sent.
	updates atomic.Int64
}

func ranLocally(command *commandpb.Command) bool {
	return command.GetRecordMarkerCommandAttributes().GetMarkerName() == "LocalActivity"
}

func (s *taskFailer) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	if _, ok := request.(*workflowservice.UpdateWorkflowExecutionRequest); ok {
		s.updates.Add(1)
	}
	if done, ok := request.(*workflowservice.RespondWorkflowTaskCompletedRequest); ok && slices.ContainsFunc(done.GetCommands(), ranLocally) {
		if meanwhile := s.meanwhile.Swap(nil); meanwhile != nil {
			(*meanwhile)()
			// This fails if the workflow has been terminated meanwhile.
			_, _ = workflowservice.NewWorkflowServiceClient(conn).RespondWorkflowTaskFailed(ctx, &workflowservice.RespondWorkflowTaskFailedRequest{
				Namespace: done.GetNamespace(), TaskToken: done.GetTaskToken(), Identity: "test",
				Cause: enums.WORKFLOW_TASK_FAILED_CAUSE_WORKFLOW_WORKER_UNHANDLED_FAILURE,
			})
			return status.Error(codes.NotFound, "the task is lost")
		}
	}
	return invoke(ctx, method, request, reply, conn, options...)
}

// loseTask loses the next task that sends from a local activity. It returns a wait for that.
func (r *rig) loseTask(meanwhile func() error) (lost func()) {
	done := make(chan error, 1)
	r.taskFailer.meanwhile.Store(new(func() { done <- meanwhile() }))
	return func() {
		r.t.Helper()
		select {
		case err := <-done:
			kit.Must(r.t, err)
		case <-r.ctx.Done():
			r.t.Fatal("no task ran a local activity")
		}
	}
}

func (r *rig) loseTaskToCancel(tx *client.Transaction) (lost func()) {
	return r.loseTask(func() error { return r.temporal.CancelWorkflow(r.ctx, tx.ID(), "") })
}

func TestADecisionInALostTaskWasNeverAnnounced(t *testing.T) {
	t.Parallel()
	for name, o := range map[string]client.BeginOptions{"ordinary": {}, "deferred": deferred} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			tx := r.beginWith(r.outside, btpxml.Atom, o)
			for _, id := range []string{"a", "b"} {
				reply := oneShot(r.service.url, tx.ID(), id)
				kit.Must(t, tx.Take(r.ctx, btpxml.Group(reply.Related[:2]...)))
			}
			lost := r.loseTaskToCancel(tx)
			kit.ErrorIs(t, tx.Confirm(r.ctx, btp.All()), btp.ErrCancelled)
			lost()
			r.service.hears("a", btpxml.Prepare)
			r.service.told(btpxml.Cancel, "a", "b")
		})
	}
}

func TestAConfirmThatLeftALostTaskStands(t *testing.T) {
	t.Parallel()
	t.Run("repeated", func(t *testing.T) {
		r := newRig(t)
		r.service.script("b", btpxml.Confirm, silence)
		tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{}, "a", "b")
		lost := r.loseTaskToCancel(tx)
		kit.Must(t, tx.Decide(r.ctx, btp.All()))
		lost()
		r.service.script("b", btpxml.Confirm, btpxml.Confirmed)
		r.ends(tx, btp.Confirmed)
		r.service.told(btpxml.Confirm, "a", "b")
	})
	t.Run("deferred", func(t *testing.T) {
		r := newRig(t)
		tx := r.beginWith(r.outside, btpxml.Atom, deferred, "a", "b")
		lost := r.loseTaskToCancel(tx)
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		lost()
		r.ends(tx, btp.Confirmed)
		r.service.told(btpxml.Confirm, "a", "b")
	})
	t.Run("deferred, and told before its task is written", func(t *testing.T) {
		r := newRig(t)
		// The first shows the gateway that the worker is in its process.
		kit.Must(t, r.beginWith(r.outside, btpxml.Atom, deferred, "x", "y").Confirm(r.ctx, btp.All()))
		tx, told := r.beginWith(r.outside, btpxml.Atom, deferred, "a", "b"), make(chan struct{})
		lost := r.loseTask(func() error {
			<-told
			return r.temporal.CancelWorkflow(r.ctx, tx.ID(), "")
		})
		err := tx.Confirm(r.ctx, btp.All())
		close(told)
		kit.Must(t, err)
		lost()
		r.ends(tx, btp.Confirmed)
		r.service.told(btpxml.Confirm, "a", "b")
	})
	t.Run("deferred, in one phase", func(t *testing.T) {
		r := newRig(t)
		tx := r.beginWith(r.outside, btpxml.Atom, deferred)
		kit.Must(t, tx.Take(r.ctx, btpxml.Group(oneShot(r.service.url, tx.ID(), "a").Related[:2]...)))
		lost := r.loseTaskToCancel(tx)
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		lost()
		r.service.told(btpxml.ConfirmOnePhase, "a")
	})
	t.Run("terminated in its first task", func(t *testing.T) {
		r := newRigWith(t, setup{converter: new(scrambler).converter()})
		tx := r.beginWith(r.outside, btpxml.Atom, deferred, "a", "b")
		lost := r.loseTask(func() error { return r.temporal.TerminateWorkflow(r.ctx, tx.ID(), "", "by accident") })
		kit.Must(t, tx.Confirm(r.ctx, btp.All()))
		lost()
		r.ends(tx, btp.Confirmed)
		r.service.told(btpxml.Confirm, "a", "b")
	})
}
