package btptest_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

// shop is three activities, which fail as planned and note each run.
type shop struct {
	offer    workflows.Offer
	failures map[string][]error

	mu   sync.Mutex
	runs []string
}

func (s *shop) run(step string) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.runs = append(s.runs, step); len(s.failures[step]) > 0 {
		err, s.failures[step] = s.failures[step][0], s.failures[step][1:]
	}
	return err
}

func (s *shop) Hold(context.Context, workflows.Work[int]) (workflows.Offer, error) {
	return s.offer, s.run("hold")
}

func (s *shop) Sell(context.Context, workflows.Work[int]) error { return s.run("sell") }

func (s *shop) Free(_ context.Context, w workflows.Work[int]) error {
	if !w.Prepared {
		return s.run("tidy")
	}
	return s.run("free")
}

type afterEnlisting = func(ctx workflow.Context, tx *workflows.Transaction, id string) error

func (s *shop) enlist(t *testing.T, r *rig, then afterEnlisting) error {
	t.Helper()
	r.env.RegisterActivity(s)
	return r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		id, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Name: "shop", Prepare: s.Hold, Confirm: s.Sell, Cancel: "Free"}, 1)
		if err != nil {
			return err
		}
		return then(ctx, tx, id)
	})
}

func (s *shop) wantRuns(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(s.runs, " "); got != want {
		t.Errorf("the activities ran as %q, want %q", got, want)
	}
}

func justConfirm(ctx workflow.Context, tx *workflows.Transaction, _ string) error {
	return confirmAll(ctx, tx)
}

func TestActivitiesAsAnInferior(t *testing.T) {
	plain, final := errors.New("no"), temporal.NewNonRetryableApplicationError("no", "", nil)
	for name, c := range map[string]struct {
		failures   map[string][]error
		want, runs string
	}{
		"agreeing":                     {nil, "<nil>", "hold sell"},
		"a blip in prepare":            {map[string][]error{"hold": {plain}}, "<nil>", "hold hold sell"},
		"refusing":                     {map[string][]error{"hold": {plain, plain, plain}}, "cancelled", "hold hold hold tidy"},
		"cancel is tried again":        {map[string][]error{"hold": {final}, "tidy": {final, plain}}, "cancelled", "hold tidy tidy tidy"},
		"confirm is tried again":       {map[string][]error{"sell": {final, plain, final}}, "<nil>", "hold sell sell sell sell"},
		"resigning":                    {map[string][]error{"hold": {fmt.Errorf("free: %w", workflows.ErrResign)}}, "<nil>", "hold"},
		"a hazard in confirm":          {map[string][]error{"sell": {fmt.Errorf("half: %w", workflows.ErrHazard)}}, "mixed", "hold sell"},
		"a hazard in prepare is mixed": {map[string][]error{"hold": {workflows.ErrHazard}}, "mixed", "hold"},
	} {
		for phases, others := range [][]btptest.Script{nil, {{}}} {
			t.Run(fmt.Sprintf("%s in %d phases", name, phases+1), func(t *testing.T) {
				s := &shop{failures: map[string][]error{}}
				for step, errs := range c.failures {
					s.failures[step] = slices.Clone(errs)
				}
				wantError(t, s.enlist(t, newRig(others...), justConfirm), c.want)
				s.wantRuns(t, c.runs)
			})
		}
	}
}

func TestAnOfferOfActivitiesExpires(t *testing.T) {
	price := btpxml.NewQualifier("urn:shop", "price", "7")
	for intent, want := range map[btpxml.Decision][2]string{"": {"<nil>", "hold free"}, btpxml.DecisionConfirm: {"mixed", "hold sell"}} {
		r := newRig()
		s := &shop{offer: workflows.Offer{Qualifiers: btpxml.Qualifiers{price}, Expires: r.env.Now().Add(day), Intent: intent}}
		wantError(t, s.enlist(t, r, func(ctx workflow.Context, tx *workflows.Transaction, _ string) error {
			offers, err := tx.Prepare(ctx, btp.All())
			if err != nil || offers[0].Name != "shop" || !slices.Contains(offers[0].Qualifiers, price) {
				return fmt.Errorf("the offers are %v: %w", offers, err)
			}
			return errors.Join(workflow.Sleep(ctx, day+time.Minute), tx.Cancel(ctx))
		}), want[0])
		s.wantRuns(t, want[1])
	}
}

func TestAnOfferThatCannotBeSentRefuses(t *testing.T) {
	s := &shop{offer: workflows.Offer{Intent: "perhaps"}}
	wantError(t, s.enlist(t, newRig(), justConfirm), "cancelled")
	s.wantRuns(t, "hold free")
}

func TestAnInferiorDecidesAloneWhenSignalled(t *testing.T) {
	s := &shop{}
	wantError(t, s.enlist(t, newRig(), func(ctx workflow.Context, tx *workflows.Transaction, id string) error {
		_, err := tx.Prepare(ctx, btp.All())
		signal := workflow.SignalExternalWorkflow(ctx, id, "", workflows.SignalDecide, btpxml.DecisionConfirm)
		return errors.Join(err, signal.Get(ctx, nil), tx.Cancel(ctx))
	}), "mixed")
	s.wantRuns(t, "hold sell")
}

func TestALateInferiorIsRefused(t *testing.T) {
	r, s := newRig(), &shop{}
	r.env.RegisterActivity(s)
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		wantError(t, tx.Cancel(ctx), "<nil>")
		_, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Prepare: s.Hold, Cancel: s.Free}, 1)
		return err
	}), "wrong-state")
	s.wantRuns(t, "tidy")
}

func TestEnlistNamesWhatIsWrong(t *testing.T) {
	wantError(t, newRig().run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		for want, i := range map[string]workflows.Inferior{
			"needs Prepare":  {},
			"not both":       {Prepare: "Hold", Workflow: "Shop"},
			"is neither":     {Prepare: 7},
			"zero Qualifier": {Prepare: "Hold", Qualifiers: make([]btpxml.Qualifier, 1)},
		} {
			_, err := workflows.Enlist(tx.Bind(ctx), i, 1)
			wantError(t, err, want)
		}
		_, err := workflows.Enlist(ctx, workflows.Inferior{Prepare: "Hold"}, 1)
		return err
	}), "in no transaction")
}

func TestMonthsOfWaitingCostAboutOneActivityADay(t *testing.T) {
	const days = 90
	r, s, started := newRig(), &shop{}, 0
	r.env.SetOnActivityStartedListener(func(*activity.Info, context.Context, converter.EncodedValues) { started++ })
	wantError(t, s.enlist(t, r, func(ctx workflow.Context, tx *workflows.Transaction, _ string) error {
		_, err := tx.Prepare(ctx, btp.All())
		return errors.Join(err, workflow.Sleep(ctx, days*day), confirmAll(ctx, tx))
	}), "<nil>")
	s.wantRuns(t, "hold sell")
	if started > days+30 {
		t.Errorf("%d activities ran in %d days", started, days)
	}
}

func TestCancelInterruptsAWorkflowsPrepareAndWaitsForIt(t *testing.T) {
	r := newRig(btptest.Script{Refuse: true, Delay: time.Minute})
	var steps []string
	r.env.RegisterWorkflowWithOptions(func(ctx workflow.Context, e workflows.Enlistment[string]) (btp.Outcome, error) {
		return e.Serve(ctx, workflows.Steps[string]{
			Prepare: func(ctx workflow.Context, w workflows.Work[string]) (workflows.Offer, error) {
				err := workflow.Sleep(ctx, day)
				steps = append(steps, fmt.Sprint("prepare ", w.Data, " ", err))
				return workflows.Offer{}, err
			},
			Cancel: func(_ workflow.Context, w workflows.Work[string]) error {
				steps = append(steps, fmt.Sprint("cancel ", w.Prepared))
				return nil
			},
		})
	}, workflow.RegisterOptions{Name: "Build"})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		_, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Workflow: "Build"}, "crane")
		return errors.Join(err, confirmAll(ctx, tx))
	}), "cancelled")
	if want := []string{"prepare crane canceled", "cancel false"}; !slices.Equal(steps, want) {
		t.Errorf("the steps were %q, want %q", steps, want)
	}
}

func TestAWorkflowThatNeverServesIsAnError(t *testing.T) {
	r := newRig()
	r.env.RegisterWorkflowWithOptions(func(workflow.Context, workflows.Enlistment[int]) error { return nil }, workflow.RegisterOptions{Name: "Idle"})
	wantError(t, r.run(t, btpxml.Atom, func(ctx workflow.Context, tx *workflows.Transaction) error {
		_, err := workflows.Enlist(tx.Bind(ctx), workflows.Inferior{Workflow: "Idle"}, 1)
		return err
	}), "did not call Serve")
}
