package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// parentInAnySDK uses nothing but Temporal's own API. If the input says to prepare, it confirms the lowest offer.
func parentInAnySDK(ctx workflow.Context, input steps.Input) (result btp.Result, _ error) {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{WorkflowID: workflow.GetInfo(ctx).WorkflowExecution.ID + "-child"})
	child := workflow.ExecuteChildWorkflow(ctx, "btp.Transaction", input)
	if input.Then == steps.Prepare {
		var status btp.Status
		workflow.GetSignalChannel(ctx, "INFERIOR_STATUSES").Receive(ctx, &status)
		// A request that is refused is answered too.
		child.SignalChildWorkflow(ctx, "PREPARE_INFERIORS", map[string]string{"within": "soon"})
		workflow.GetSignalChannel(ctx, "INFERIOR_STATUSES").Receive(ctx, nil)
		best := status.Inferiors[0]
		for _, i := range status.Inferiors {
			if string(i.Offer) < string(best.Offer) {
				best = i
			}
		}
		child.SignalChildWorkflow(ctx, "CONFIRM_TRANSACTION", btp.Request{Inferiors: btp.Only().WithTerms(best.ID, "window")})
	}
	return result, child.Get(ctx, &result)
}

func newCardsRig(t *testing.T, c *cards) *rig {
	return newRigWith(t, setup{register: func(w sdkworker.Worker) {
		c.register(w)
		w.RegisterWorkflow(parentInAnySDK)
	}})
}

// asChild returns the number of events in the histories of parent and child.
func (r *rig) asChild(input steps.Input) int {
	run, err := r.temporal.ExecuteWorkflow(r.ctx, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, parentInAnySDK, input)
	kit.Must(r.t, err)
	named{r, run.GetID()}.endsAs(btp.Confirmed)
	return r.eventCount(run.GetID()) + r.eventCount(run.GetID()+"-child")
}

func TestAChildSendsItsParentTheOffers(t *testing.T) {
	c := &cards{}
	r := newCardsRig(t, c)
	r.asChild(steps.Input{Type: "cohesion", Then: steps.Prepare, Inferiors: []steps.Inferior{card("dear", "9"), card("cheap", "4.0")}})
	confirmed, cancelled := c.seen(steps.Confirm), c.seen(steps.Cancel)
	kit.Equal(t, "confirms and cancels", []int{len(confirmed), len(cancelled)}, []int{1, 1})
	kit.Equal(t, "confirm's argument", asJSON(t, confirmed[0]), fmt.Sprintf(`{"id":%q,"data":4.0,"prepared":true,"offer":4.0,"terms":"window"}`, confirmed[0].ID))
	kit.Equal(t, "cancel's offer", string(cancelled[0].Offer), "9")
}

// A busy machine can add a workflow task to any one transaction, so the least of a few counts.
func TestStepsTakeFewEvents(t *testing.T) {
	r := newCardsRig(t, &cards{})
	h := r.restHotel()
	overHTTP := atomOf(steps.Confirm, h.inferior("a"), h.inferior("b"))
	for name, c := range map[string]struct {
		most int
		run  func() int
	}{
		"activities, as a child": {50, func() int { return r.asChild(atomOf(steps.Confirm, card("a", "1"), card("b", "2"))) }},
		"HTTP, as a child":       {29, func() int { return r.asChild(overHTTP) }},
		"HTTP, with no parent": {14, func() int {
			begun, err := r.gateway.BeginSteps(r.ctx, gateway.Outside, begin.Request{Input: overHTTP})
			kit.Must(t, err)
			named{r, begun.ID}.endsAs(btp.Confirmed)
			return r.eventCount(begun.ID)
		}},
	} {
		var counts []int
		for len(counts) == 0 || counts[len(counts)-1] > c.most {
			if counts = append(counts, c.run()); len(counts) > 10 {
				t.Fatalf("%s: %v events, want at most %d", name, counts, c.most)
			}
		}
		t.Log(name, counts)
	}
}

func TestWhatAnActivitysErrorMeans(t *testing.T) {
	t.Parallel()
	declined := temporal.NewNonRetryableApplicationError("declined", "Declined", nil)
	for name, c := range map[string]struct {
		step     steps.Step
		err      error
		failures int32
		outcome  btp.Outcome
		reason   string
		// calls counts those of prepare, confirm and cancel.
		calls []int
	}{
		"a refusal":               {steps.Prepare, declined, 99, btp.Cancelled, "card refused: declined", []int{1, 0, 1}},
		"prepare's last attempt":  {steps.Prepare, errors.New("down"), 99, btp.Cancelled, "card refused: down", []int{4, 0, 1}},
		"prepare recovers":        {steps.Prepare, errors.New("down"), 2, btp.Confirmed, "", []int{3, 1, 0}},
		"nothing to do":           {steps.Prepare, temporal.NewApplicationError("", "btp.Resign"), 99, btp.Confirmed, "", []int{1, 0, 0}},
		"confirm is never let go": {steps.Confirm, declined, 2, btp.Confirmed, "", []int{1, 3, 0}},
		"a hazard":                {steps.Confirm, temporal.NewApplicationError("voided", "btp.Hazard"), 99, btp.Mixed, "voided", []int{1, 1, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			var failures atomic.Int32
			service := &cards{fail: func(_ context.Context, step steps.Step, _ steps.Work) error {
				if step == c.step && failures.Add(1) <= c.failures {
					return c.err
				}
				return nil
			}}
			result := newCardsRig(t, service).named().start(atomOf(steps.Confirm, card("card", "1"))).endsAs(c.outcome)
			kit.Contains(t, result.Reason, c.reason)
			cancels := service.seen(steps.Cancel)
			kit.Equal(t, "calls", []int{len(service.seen(steps.Prepare)), len(service.seen(steps.Confirm)), len(cancels)}, c.calls)
			for _, work := range cancels {
				kit.Equal(t, "prepared", work.Prepared, false)
			}
		})
	}
}

func TestAPendingActivityOutlivesATermination(t *testing.T) {
	var prepares atomic.Int32
	release := make(chan struct{})
	defer close(release)
	c := &cards{fail: func(_ context.Context, step steps.Step, _ steps.Work) error {
		if step == steps.Prepare && prepares.Add(1) == 1 {
			<-release
		}
		return nil
	}}
	r := newCardsRig(t, c)
	tx := r.named().start(atomOf(steps.Confirm, card("card", "7")))
	kit.Eventually(t, "prepare runs", func() bool { return prepares.Load() == 1 })
	kit.Must(t, r.temporal.TerminateWorkflow(r.ctx, tx.id, "", "by accident"))
	kit.Must(t, r.gateway.Retry(r.ctx, tx.id))
	tx.endsAs(btp.Cancelled)
	kit.Equal(t, "cancel's offer", string(c.seen(steps.Cancel)[0].Offer), "7")
}

func TestARefusedEnlistIsNotConfirmedAround(t *testing.T) {
	r := newCardsRig(t, &cards{})
	broken := card("b", "2")
	broken.Activities.Cancel = ""
	for outcome, then := range map[btp.Outcome]steps.Inferior{btp.Cancelled: card("c", "3"), btp.Confirmed: card("b", "2")} {
		tx := r.named().start(atomOf("", card("a", "1")))
		tx.enlist(broken)
		tx.enlist(then)
		status := tx.until("both are answered", func(s btp.Status) bool { return len(s.Signals) == 2 })
		kit.Equal(t, "the fault", status.Signals[0].Reply.FaultText, "inferiors[0].activities.cancel: is missing")
		kit.Equal(t, "the reply", status.Signals[1].Reply.Statuses[0].ID, status.Inferiors[1].ID)
		tx.send(btp.SignalConfirmTransaction, "{}")
		tx.endsAs(outcome)
	}
}

func TestAnEnlistThatMeetsARunOfTheFirstReleaseIsNotConfirmedAround(t *testing.T) {
	r := newCardsRig(t, &cards{})
	start := payload.Start{
		Version: protocol.FirstNodeVersion, TransactionID: identifier.TransactionID(r.queue),
		Begin: &btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom},
	}
	tx := named{r, identifier.Locate(start.TransactionID)}
	list := map[string]any{"inferiors": []steps.Inferior{card("a", "1")}}
	_, err := r.temporal.SignalWithStartWorkflow(r.ctx, tx.id, btp.SignalEnlist, list, sdkclient.StartWorkflowOptions{TaskQueue: r.queue}, "btp.Transaction", start)
	kit.Must(t, err)
	kit.Eventually(t, "it is upgraded", func() bool { return len(r.runs.of(tx.id)) > 1 })
	tx.send(btp.SignalConfirmTransaction, "{}")
	kit.Contains(t, tx.endsAs(btp.Cancelled).Reason, "ENLIST")
}

func TestAChosenWorkflowIDGivesNoRight(t *testing.T) {
	c := &cards{}
	r := newCardsRig(t, c)
	tx := r.named().start(atomOf(steps.Prepare, card("card", "1")))
	status := tx.prepared(1)
	step := status.Inferiors[0].ID

	kit.Equal(t, "ENROL", r.answer(r.service.enrol(tx.id, "stranger")).FaultType, btpxml.FaultInvalidSuperior)
	kit.Equal(t, "REQUEST_STATUS", r.answer(btpxml.Message{Kind: btpxml.RequestStatus, TargetID: tx.id}).State, btpxml.StateUnknown)
	kit.Equal(t, "CANCEL_TRANSACTION", r.answer(btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: tx.id}).Kind, btpxml.Fault)
	r.post(btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: tx.id, Completion: btpxml.Repudiated})

	// The CONTEXT in the status lets a participant in, and still not speak for steps.
	contexts, err := propagation.ReadHeader(http.Header{"Btp-Context": {status.Context}}, propagation.ContextHeader)
	kit.Must(t, err)
	superior := contexts[0].SuperiorID
	kit.Equal(t, "CANCELLED for a step", r.answer(report(btpxml.Cancelled, superior, step)).FaultType, btpxml.FaultInvalidInferior)
	offer, err := btp.NewOffer(12)
	kit.Must(t, err)
	r.post(oneShot(r.service.url, superior, "partner", offer))
	kit.Equal(t, "the partner's offer", string(tx.prepared(2).Inferiors[1].Offer), "12")

	tx.send(btp.SignalConfirmTransaction, `{"inferiors": [{"id": "partner", "terms": [1]}]}`)
	tx.endsAs(btp.Confirmed)
	terms, err := btp.TermsOf[[]int](r.service.hears("partner", btpxml.Confirm).Qualifiers)
	kit.Must(t, err)
	kit.Equal(t, "the partner's terms", terms, []int{1})
	kit.Equal(t, "confirms of the card", len(c.seen(steps.Confirm)), 1)
}

func TestANodeRunsThousandsOfHTTPSteps(t *testing.T) {
	runAlone(t)
	r := newRig(t)
	h := r.restHotel()
	count := scaled(1500, 5000)
	input := atomOf(steps.Confirm)
	for at := range count {
		input.Inferiors = append(input.Inferiors, h.inferior(fmt.Sprint("room ", at)))
	}
	r.named().start(input).endsAs(btp.Confirmed)
	kit.Equal(t, "the books", h.books(), map[string]int{"sold": count})
}

// The arguments are large, so that Temporal soon suggests continuing as new. One activity is still pending then.
func TestActivitiesGoOnAcrossContinueAsNew(t *testing.T) {
	runAlone(t)
	var hung atomic.Bool
	release := make(chan struct{})
	defer close(release)
	c := &cards{fail: func(_ context.Context, _ steps.Step, _ steps.Work) error {
		if hung.CompareAndSwap(false, true) {
			<-release
		}
		return nil
	}}
	r := newCardsRig(t, c)
	count, size := scaled(240, 5000), scaled(10_000, 1)
	input := atomOf(steps.Confirm)
	for at := range count {
		input.Inferiors = append(input.Inferiors, card(fmt.Sprint("card ", at), `"`+strings.Repeat("x", size)+`"`))
	}
	tx := r.named().start(json.RawMessage(asJSON(t, atomOf(""))))
	for from := 0; from < count; from += count / 4 {
		tx.enlist(input.Inferiors[from : from+count/4]...)
	}
	tx.send(btp.SignalConfirmTransaction, "{}")
	tx.endsAs(btp.Confirmed)

	confirmed := map[string]bool{}
	for _, work := range c.seen(steps.Confirm) {
		confirmed[work.ID] = true
	}
	kit.Equal(t, "cards confirmed", len(confirmed), count)
	kit.Equal(t, "it continued as new", len(r.runs.of(tx.id)) > 1, true)
}
