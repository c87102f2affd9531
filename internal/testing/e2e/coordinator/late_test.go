package coordinator

import (
	"cmp"
	"crypto/rand"
	"testing"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/workflowservice/v1"
	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
)

const briefLimit = time.Second

func briefAtom(then steps.Step, inferiors ...steps.Inferior) steps.Input {
	input := atomOf(then, inferiors...)
	input.TimeLimit = steps.Duration(briefLimit)
	return input
}

// outlastBriefLimit returns once the time limit of every brief atom that has begun has passed.
func outlastBriefLimit() error {
	<-time.After(briefLimit + time.Millisecond)
	return nil
}

func TestAHoldFromALostFirstTaskIsFreedHoweverLateTheNextTry(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*rig, steps.Input) named{
		"by a key, repeated": func(r *rig, input steps.Input) named {
			begun, err := r.gateway.BeginSteps(r.ctx, gateway.Outside, begin.Request{Input: input, Key: "k"})
			kit.Must(r.t, err)
			named{r, begun.ID}.endsAs(btp.Cancelled)
			again, err := r.gateway.BeginSteps(r.ctx, gateway.Outside, begin.Request{Input: input, Key: "k"})
			kit.Must(r.t, err)
			return named{r, again.ID}
		},
		"by the public input": func(r *rig, input steps.Input) named { return r.named().start(input) },
		"by the second release": func(r *rig, input steps.Input) named {
			start := payload.Start{
				Version: protocol.SecondNodeVersion, TransactionID: identifier.TransactionID(rand.Text()),
				Begin: &btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom},
				Home:  &protocol.Home{Addresses: []btpxml.Address{btpxml.HTTPAddress(r.url)}, TimeLimit: briefLimit},
				Requests: []payload.Request{{
					Enlist:   &payload.Enlistment{Key: "k", Inferiors: input.Inferiors},
					Messages: []btpxml.Message{{Kind: btpxml.ConfirmTransaction}}, Trusted: true,
				}},
			}
			options := sdkclient.StartWorkflowOptions{ID: identifier.Locate(start.TransactionID), TaskQueue: r.queue}
			_, err := r.temporal.ExecuteWorkflow(r.ctx, options, payload.NodeWorkflow, payload.Pack(start))
			kit.Must(r.t, err)
			return named{r, options.ID}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRigWith(t, setup{worker: worker.Options{AllowPeers: []string{"127.0.0.1"}}})
			h := r.restHotel()
			lost := r.loseTask(outlastBriefLimit)
			result := start(r, briefAtom(steps.Confirm, h.inferior("room"))).endsAs(btp.Cancelled)
			lost()
			kit.Equal(t, "the Inferiors", len(result.Inferiors), 1)
			kit.Equal(t, "the books", asJSON(t, h.books()), `{"freed":1}`)
		})
	}
}

func TestAConfirmFromALostFirstTaskStandsHoweverLateTheNextTry(t *testing.T) {
	r := newRigWith(t, setup{worker: worker.Options{AllowPeers: []string{"127.0.0.1"}}})
	h := r.restHotel()
	lost := r.loseTask(outlastBriefLimit)
	begun, err := r.gateway.BeginSteps(r.ctx, gateway.Outside, begin.Request{Input: briefAtom(steps.Confirm, h.madeHold())})
	kit.Must(t, err)
	named{r, begun.ID}.endsAs(btp.Confirmed)
	lost()
	kit.Equal(t, "the books", asJSON(t, h.books()), `{"sold":1}`)
}

// madeHold is an Inferior for a hold that the application has made itself.
func (h *restHotel) madeHold() steps.Inferior {
	return steps.Inferior{Name: "room", HTTP: &steps.HTTP{
		Confirm: &steps.Request{URL: h.url + "/7/confirm"},
		Cancel:  &steps.Request{Method: "DELETE", URL: h.url + "/7"},
	}}
}

func (n named) staysUndecided(why string) {
	n.t.Helper()
	status := n.until("it needs attention", func(s btp.Status) bool { return s.Attention != "" })
	kit.Contains(n.t, status.Attention, why)
	n.send(btp.SignalConfirmTransaction, "{}")
	n.endsAs(btp.Confirmed)
}

func TestARestoreIsKnownBeforeTheInputThatTheBackupHeld(t *testing.T) {
	r := newRig(t)
	r.stop()
	tx := r.named().start(briefAtom("", r.restHotel().madeHold()))
	tx.send(btp.SignalPrepareInferiors, "{}")
	kit.Must(t, r.temporal.SignalWorkflow(r.ctx, tx.id, "", payload.SignalRequest, payload.Pack(payload.Request{RestoredFrom: time.Now()})))
	kit.Must(t, outlastBriefLimit())
	r.start()
	tx.staysUndecided("restored from a backup")
}

func TestAResetTransactionOutlivesItsTimeLimit(t *testing.T) {
	r := newRig(t)
	tx := r.named().start(briefAtom("", r.restHotel().madeHold()))
	tx.endsAs(btp.Cancelled)
	const firstTaskCompleted = 4
	_, err := r.temporal.ResetWorkflowExecution(r.ctx, &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: cmp.Or(r.namespace, "default"), WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: tx.id},
		Reason: "a mistake", RequestId: "1", WorkflowTaskFinishEventId: firstTaskCompleted,
	})
	kit.Must(t, err)
	tx.staysUndecided("was reset")
}
