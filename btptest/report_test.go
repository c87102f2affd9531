package btptest_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// slowCards is a service whose captures stay pending until a report comes.
const slowCards = `
cards:
  url: %s
  headers: {Idempotency-Key: "{$key}"}
  prepare: {call: POST /payments, body: "{$data}", offer: {id: $body.id}, answers: [{status: 200, is: held}]}
  confirm: {call: "POST /payments/{id}/capture", answers: [{status: 200, is: pending}]}
  cancel: {call: "POST /payments/{id}/void", answers: [{status: 200, is: cancelled}]}
`

func TestAWorkflowReportsWhatAServiceHasDone(t *testing.T) {
	cards := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"id": "p1"}`)
	}))
	defer cards.Close()
	catalogue := filepath.Join(t.TempDir(), "services.yaml")
	kit.Must(t, os.WriteFile(catalogue, fmt.Appendf(nil, slowCards, cards.URL), 0o600))
	env := newEnvironment()
	kit.Must(t, btptest.New(env).UseServices(catalogue))

	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, btp.Atom, workflows.BeginOptions{})
		if err != nil {
			return err
		}
		card := workflows.Service[struct{ ID string }]("card", "cards", map[string]int{"cents": 4200})
		_, addErr := tx.Add(ctx, card.Participant)
		payment, err := card.Offer(ctx)
		kit.Equal(t, "the offer", payment.ID, "p1")
		kit.Contains(t, fmt.Sprint(tx.Report(ctx, card.ID(), "paid")), `is: must be "held"`)
		kit.Equal(t, "a stranger is refused", errors.As(tx.Report(ctx, "urn:stranger", btp.IsHeld), new(*btp.RefusedError)),
			true)
		return errors.Join(addErr, err, tx.Decide(ctx, btp.All()), workflow.Sleep(ctx, time.Minute),
			tx.Report(ctx, card.ID(), btp.IsConfirmed), tx.Wait(ctx))
	})
	kit.Must(t, env.GetWorkflowError())
}

func TestAnEnlistedWorkflowsHazardHasItsReason(t *testing.T) {
	env := newEnvironment()
	btptest.New(env)
	env.RegisterWorkflowWithOptions(func(ctx workflow.Context, e workflows.Enlistment[int]) (btp.Outcome, error) {
		return e.Serve(ctx, workflows.Steps[int]{
			Prepare: func(workflow.Context, workflows.Work[int]) (workflows.Offer, error) { return workflows.Offer{}, nil },
			Confirm: func(workflow.Context, workflows.Work[int]) error {
				return fmt.Errorf("%w: the room was given away", workflows.ErrHazard)
			},
		})
	}, workflow.RegisterOptions{Name: "Room"})
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, workflows.BeginOptions{WorkflowID: "stay"}, func(ctx workflow.Context) error {
			_, err := workflows.Enlist(ctx, workflows.Inferior{Workflow: "Room"}, 7)
			return err
		})
	})
	kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, env.GetWorkflowError()).Error(),
		"the work is in hazard: the room was given away")
}

func TestAContextHasTheExtendedLimit(t *testing.T) {
	s := &depot{}
	kit.Must(t, s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
		err := errors.Join(workflow.Sleep(ctx, time.Hour), tx.Extend(ctx, 48*time.Hour))
		limit, _ := tx.Context(ctx).Qualifiers.TimeLimit()
		kit.Equal(t, "the limit", limit.Round(time.Minute), 48*time.Hour)
		err = errors.Join(err, tx.Cancel(ctx))
		for range 2 {
			kit.Equal(t, "it is refused after the decision", errors.As(tx.Extend(ctx, time.Hour), new(*btp.RefusedError)), true)
			err = errors.Join(err, workflow.Sleep(ctx, 2*time.Hour))
		}
		return err
	}, s.hold("stock")))
}
