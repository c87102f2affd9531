package btptest_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

const day = 24 * time.Hour

func newEnvironment() *testsuite.TestWorkflowEnvironment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	return suite.NewTestWorkflowEnvironment().SetTestTimeout(time.Minute)
}

// rig has an activity "Call", which enrols one of its Inferiors by position.
type rig struct {
	env       *testsuite.TestWorkflowEnvironment
	inferiors []*btptest.Inferior
}

func newRig(scripts ...btptest.Script) *rig {
	r := &rig{env: newEnvironment()}
	coordinator := btptest.New(r.env)
	for _, script := range scripts {
		r.inferiors = append(r.inferiors, coordinator.Inferior(script))
	}
	r.env.RegisterActivityWithOptions(func(ctx context.Context, at int) (string, error) {
		return r.inferiors[at].Enrol(ctx)
	}, activity.RegisterOptions{Name: "Call"})
	return r
}

func call(ctx workflow.Context, at int) error {
	return workflow.ExecuteActivity(workflow.WithStartToCloseTimeout(ctx, time.Minute), "Call", at).Get(ctx, nil)
}

// run enrols every Inferior, and returns the error from then as the workflow saw it.
func (r *rig) run(t *testing.T, kind btpxml.TransactionType, then func(workflow.Context, *workflows.Transaction) error) (seen error) {
	t.Helper()
	r.env.RegisterWorkflowWithOptions(func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, kind, workflows.BeginOptions{TimeLimit: 100 * day})
		for at := 0; err == nil && at < len(r.inferiors); at++ {
			err = call(tx.Bind(ctx), at)
		}
		if err == nil {
			seen = then(ctx, tx)
		}
		return err
	}, workflow.RegisterOptions{Name: "Terminator"})
	r.env.ExecuteWorkflow("Terminator")
	if err := r.env.GetWorkflowError(); err != nil {
		t.Fatal(err)
	}
	return seen
}

func (r *rig) wantStates(t *testing.T, want string) {
	t.Helper()
	var states []string
	for _, i := range r.inferiors {
		states = append(states, string(i.State()))
	}
	if got := strings.Join(states, " "); got != want {
		t.Errorf("the Inferiors are %q, want %q", got, want)
	}
}

// sortOf names an error by the caller's next move.
func sortOf(err error) string {
	_, mixed := errors.AsType[*btp.MixedError](err)
	refusal, refused := errors.AsType[*btp.RefusedError](err)
	switch {
	case mixed:
		return "mixed"
	case refused:
		return string(refusal.Fault)
	case errors.Is(err, btp.ErrCancelled):
		return "cancelled"
	case errors.Is(err, btp.ErrNotKnown):
		return "not known"
	default:
		return fmt.Sprint(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if got := sortOf(err); !strings.Contains(got, want) {
		t.Errorf("the error is %q (%v), want %q", got, err, want)
	}
}

func confirmAll(ctx workflow.Context, tx *workflows.Transaction) error {
	return tx.Confirm(ctx, btp.All())
}

func TestEachScriptGivesItsOutcome(t *testing.T) {
	for name, c := range map[string]struct {
		script       btptest.Script
		want, states string
	}{
		"agreeing":      {btptest.Script{}, "<nil>", "confirmed confirmed"},
		"refusing":      {btptest.Script{Refuse: true}, "cancelled", "cancelled cancelled"},
		"resigning":     {btptest.Script{Resign: true}, "<nil>", "confirmed resigned"},
		"slow":          {btptest.Script{Delay: 3 * day}, "<nil>", "confirmed confirmed"},
		"contradicting": {btptest.Script{Contradict: true}, "mixed", "confirmed cancelled"},
		"in hazard":     {btptest.Script{Hazard: true}, "mixed", "confirmed hazard"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(btptest.Script{}, c.script)
			wantError(t, r.run(t, btpxml.Atom, confirmAll), c.want)
			r.wantStates(t, c.states)
		})
	}
}

func TestOffersGoUpAndQualifiersComeDown(t *testing.T) {
	price, seat := btpxml.NewQualifier("urn:air", "price", "90"), btpxml.NewQualifier("urn:air", "seat", "12A")
	r := newRig(btptest.Script{Name: "air", Offer: []btpxml.Qualifier{price}}, btptest.Script{}, btptest.Script{})
	err := r.run(t, btpxml.Cohesion, func(ctx workflow.Context, tx *workflows.Transaction) error {
		if err := tx.CancelInferiors(ctx, btp.Only(r.inferiors[1].ID())); err != nil {
			return err
		}
		offers, err := tx.Prepare(ctx, btp.All())
		if err != nil || len(offers) != 2 || offers[0].Name != "air" || !slices.Contains(offers[0].Qualifiers, price) {
			return fmt.Errorf("the offers are %v: %w", offers, err)
		}
		return tx.Confirm(ctx, btp.Only().With(offers[0].ID, seat))
	})
	wantError(t, err, "<nil>")
	r.wantStates(t, "confirmed cancelled cancelled")
	if got := r.inferiors[0].Received(); len(got) != 2 || !reflect.DeepEqual(got[1].Qualifiers, btpxml.Qualifiers{seat}) {
		t.Errorf("the Inferior received %v, want PREPARE and then CONFIRM with the seat", got)
	}
}

func TestAnOfferThatLapsedIsNotConfirmed(t *testing.T) {
	r := newRig(btptest.Script{}, btptest.Script{Hold: time.Hour})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		_, err := tx.Prepare(ctx, btp.All())
		return errors.Join(err, workflow.Sleep(ctx, 2*time.Hour), confirmAll(ctx, tx))
	}), "cancelled")
	r.wantStates(t, "cancelled cancelled")
}

func TestAClosedTransactionStillAnswers(t *testing.T) {
	r := newRig(btptest.Script{})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		return errors.Join(workflow.Sleep(ctx, 101*day), tx.Cancel(ctx), confirmAll(ctx, tx))
	}), "cancelled")
	r.wantStates(t, "cancelled")
}

func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	r := newRig(btptest.Script{})
	wantError(t, r.run(t, btpxml.Cohesion, func(ctx workflow.Context, tx *workflows.Transaction) error {
		wantError(t, tx.Confirm(ctx, btp.Only()), btp.ErrEmptySelection.Error())
		wantError(t, tx.Confirm(ctx, btp.Only("urn:nobody")), "invalid-inferior")
		wantError(t, tx.CancelInferiors(ctx, btp.All()), "general")
		return confirmAll(ctx, tx)
	}), "<nil>")
	r.wantStates(t, "confirmed")
}

func TestCallsThatWaitTogetherGetTheirOwnReplies(t *testing.T) {
	r := newRig(btptest.Script{Name: "slow", Delay: day}, btptest.Script{Name: "quick"})
	var order []string
	wantError(t, r.run(t, btpxml.Cohesion, func(ctx workflow.Context, tx *workflows.Transaction) error {
		for at, i := range r.inferiors {
			workflow.Go(ctx, func(ctx workflow.Context) {
				offers, err := tx.Prepare(ctx, btp.Only(i.ID()))
				order = append(order, fmt.Sprintf("%d %s %v", at, offers[0].Name, err))
			})
		}
		return workflow.Await(ctx, func() bool { return len(order) == 2 })
	}), "<nil>")
	if want := []string{"1 quick <nil>", "0 slow <nil>"}; !slices.Equal(order, want) {
		t.Errorf("the replies were %q, want %q", order, want)
	}
	r.wantStates(t, "cancelled cancelled")
}

func TestACancelledContextEndsTheWaitAndNotTheTransaction(t *testing.T) {
	r := newRig(btptest.Script{}, btptest.Script{Delay: day})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		brief, cancel := workflow.WithCancel(ctx)
		workflow.Go(ctx, func(ctx workflow.Context) {
			_ = workflow.Sleep(ctx, time.Hour)
			cancel()
		})
		wantError(t, confirmAll(brief, tx), "not known")
		return confirmAll(ctx, tx)
	}), "<nil>")
	r.wantStates(t, "confirmed confirmed")
}

func TestCancelWorksWithACancelledContext(t *testing.T) {
	r := newRig(btptest.Script{})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		ctx, cancel := workflow.WithCancel(ctx)
		cancel()
		wantError(t, confirmAll(ctx, tx), "not known")
		return tx.Cancel(ctx)
	}), "<nil>")
	r.wantStates(t, "cancelled")
}

func TestWaitReportsWhatDecideDoesNot(t *testing.T) {
	r := newRig(btptest.Script{}, btptest.Script{Contradict: true})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		wantError(t, tx.Decide(ctx, btp.All()), "<nil>")
		return tx.Wait(ctx)
	}), "mixed")
}

func TestAtomCancelsWhenItsWorkFails(t *testing.T) {
	r := newRig(btptest.Script{})
	r.env.ExecuteWorkflow(func(ctx workflow.Context) error {
		err := workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
			return errors.Join(call(ctx, 0), errors.New("out of stock"))
		})
		r.wantStates(t, "cancelled")
		return err
	})
	wantError(t, r.env.GetWorkflowError(), "out of stock")
}

func TestBeginSaysThatThePluginIsMissing(t *testing.T) {
	env := newEnvironment()
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, workflows.BeginOptions{}, nil)
	})
	wantError(t, env.GetWorkflowError(), "needs the plugin")
}

func TestAContextFromOutsideIsChecked(t *testing.T) {
	under := func(a btpxml.Address) *btpxml.Message {
		return &btpxml.Message{Kind: btpxml.Context, Type: btpxml.Atom, SuperiorID: "urn:partner", SuperiorAddresses: []btpxml.Address{a}}
	}
	foreign, own := under(btpxml.HTTPAddress("http://partner.invalid/btp")), btpxml.Address{Binding: btpxml.BindingTemporal, Location: "coordinator"}
	r := newRig()
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, _ *workflows.Transaction) error {
		_, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Under: under(btpxml.Address{Binding: btpxml.BindingTemporal, Location: "workflow:payroll"})})
		wantError(t, err, "invalid-superior")
		_, err = workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Under: foreign})
		wantError(t, err, "general")
		_, err = workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Under: under(own)})
		wantError(t, err, "invalid-superior")
		_, err = workflows.Enlist(ctx, workflows.Inferior{Prepare: "Hold", Under: foreign}, 0)
		return err
	}), "invalid-superior")
}
