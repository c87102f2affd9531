package btptest_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

type authorisation struct {
	Code  string
	Cents int64
}

// bank is three typed steps. The card's name says how they behave.
type bank struct {
	mu   sync.Mutex
	runs []string
}

func (b *bank) note(format string, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.runs = append(b.runs, fmt.Sprintf(format, args...))
}

func (b *bank) Authorise(ctx context.Context, in workflows.PrepareInput[string]) (authorisation, error) {
	switch in.Data {
	case "declined":
		return authorisation{}, temporal.NewNonRetryableApplicationError("insufficient funds", "Declined", nil)
	case "free":
		return authorisation{}, workflows.ErrResign
	case "flaky":
		b.note("try on %s", activity.GetInfo(ctx).TaskQueue)
		return authorisation{}, errors.New("no answer")
	default:
		return authorisation{Code: "auth-" + in.Data, Cents: 1<<53 + 1}, nil
	}
}

func (b *bank) Capture(_ context.Context, in workflows.ConfirmInput[string, authorisation]) error {
	if in.Data == "broken" {
		return fmt.Errorf("half captured: %w", workflows.ErrHazard)
	}
	var tip int
	err := in.Terms.Get(&tip)
	b.note("capture %s %d tip %d %t", in.Offer.Code, in.Offer.Cents, tip, errors.Is(err, btp.ErrNoValue))
	return nil
}

func (b *bank) Void(_ context.Context, in workflows.CancelInput[string, authorisation]) error {
	b.note("void %q %t", in.Offer.Code, in.Prepared)
	return nil
}

func (b *bank) cards(names ...string) (cards []workflows.Participant) {
	for _, name := range names {
		cards = append(cards, workflows.ActivitySteps(name, name, b.Authorise, b.Capture, b.Void))
	}
	return cards
}

// run returns the error as the workflow saw it.
func (b *bank) run(t *testing.T, body func(workflow.Context) error) (seen error) {
	t.Helper()
	env := newEnvironment()
	btptest.New(env)
	env.RegisterActivityWithOptions(b, activity.RegisterOptions{SkipInvalidStructFunctions: true})
	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		seen = body(ctx)
		return nil
	})
	kit.Must(t, env.GetWorkflowError())
	return seen
}

func (b *bank) wantRuns(t *testing.T, want ...string) {
	t.Helper()
	kit.Equal(t, "the steps", strings.Join(slices.Sorted(slices.Values(b.runs)), "; "), strings.Join(want, "; "))
}

func TestAnAtomOfStepsConfirmsFromItsStart(t *testing.T) {
	const captured = "capture auth-good 9007199254740993 tip 0 true"
	for second, want := range map[string]struct {
		err  string
		runs []string
	}{
		"free":     {"<nil>", []string{captured}},
		"declined": {"btp: the transaction was cancelled: declined refused: insufficient funds", []string{`void "" false`, `void "auth-good" true`}},
		"broken":   {`btp: the outcome is mixed: "broken": hazard (half captured: the work is in hazard)`, []string{captured}},
	} {
		t.Run(second, func(t *testing.T) {
			var b bank
			err := b.run(t, func(ctx workflow.Context) error {
				return workflows.Atom(ctx, workflows.BeginOptions{Participants: b.cards("good", second)}, nil)
			})
			kit.Equal(t, "the error", fmt.Sprint(err), want.err)
			b.wantRuns(t, want.runs...)
		})
	}
}

func TestACohesionOfStepsGivesOffersAndTakesTerms(t *testing.T) {
	var b bank
	var began time.Time
	var ids []string
	var offers []btp.Offer[authorisation]
	var votes []btp.InferiorStatus
	var status btp.Status
	kit.Must(t, b.run(t, func(ctx workflow.Context) error {
		began = workflow.Now(ctx)
		tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Participants: b.cards("first", "declined")})
		if err != nil {
			return err
		}
		if ids, err = tx.Add(ctx, b.cards("second")[0].HoldFor(time.Hour)); err != nil {
			return err
		}
		votes, err = tx.Prepare(ctx, btp.All())
		if offers, err = btp.Offers[authorisation](votes, err); err != nil {
			return err
		}
		if err := tx.Confirm(ctx, btp.Only().WithTerms(ids[0], 50)); err != nil {
			return err
		}
		status, err = tx.Status(ctx)
		if _, late := tx.Add(ctx, b.cards("late")...); !strings.Contains(fmt.Sprint(late), "takes no more") {
			return fmt.Errorf("adding after the end gave %w", late)
		}
		return err
	}))
	kit.Equal(t, "the offers", len(offers), 2)
	kit.Equal(t, "the second offer", offers[1].ID+" "+offers[1].Value.Code, ids[0]+" auth-second")
	kit.Equal(t, "its expiry", offers[1].Expires.Sub(began).Round(time.Minute), time.Hour)
	kit.Equal(t, "the refusal's reason", votes[1].Reason, "insufficient funds")
	kit.Equal(t, "the outcome", status.Outcome, btp.Confirmed)
	b.wantRuns(t, "capture auth-second 9007199254740993 tip 50 false", `void "" false`, `void "auth-first" true`)
}

func TestEqualParticipantsAreEachAdded(t *testing.T) {
	var b bank
	kit.Must(t, b.run(t, func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, btp.Atom, workflows.BeginOptions{Participants: b.cards("same")})
		for range 2 {
			if err == nil {
				_, err = tx.Add(ctx, b.cards("same")...)
			}
		}
		return errors.Join(err, tx.Confirm(ctx, btp.All()))
	}))
	kit.Equal(t, "the captures", len(b.runs), 3)
}

func TestStepsTakeTheContextsActivityOptions(t *testing.T) {
	var b bank
	err := b.run(t, func(ctx workflow.Context) error {
		ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{TaskQueue: "payments", RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 2}})
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: b.cards("flaky")}, nil)
	})
	kit.ErrorIs(t, err, btp.ErrCancelled)
	b.wantRuns(t, "try on payments", "try on payments", `void "" false`)
}

func TestAParticipantThatCannotWorkIsRefused(t *testing.T) {
	var b bank
	request := workflows.HTTPRequest{URL: "http://bank.invalid/holds"}
	for want, participant := range map[string]workflows.Participant{
		`must have either`:           {},
		`activities.cancel`:          workflows.ActivitySteps("card", "x", b.Authorise, b.Capture, nil),
		`the data of "card"`:         workflows.NamedSteps("card", func() {}, "A", "B", "C"),
		`inferiors[0].data`:          workflows.NamedSteps("card", strings.Repeat("x", 1<<17), "A", "B", "C"),
		`inferiors[0].holdFor`:       b.cards("x")[0].HoldFor(-time.Second),
		`inferiors[0].http.confirm`:  workflows.HTTPSteps("card", nil, workflows.HTTPRequests{Prepare: request, Cancel: request}),
		`inferiors[0].http.cancel.u`: workflows.HTTPSteps("card", nil, workflows.HTTPRequests{Confirm: request, Cancel: workflows.HTTPRequest{URL: "holds"}}),
	} {
		err := b.run(t, func(ctx workflow.Context) error {
			return workflows.Atom(ctx, workflows.BeginOptions{Participants: []workflows.Participant{participant}}, nil)
		})
		kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, err).Text, want)
	}
	b.wantRuns(t)
}

func TestAParticipantCanBeAPayload(t *testing.T) {
	var b bank
	data, err := json.Marshal(workflows.BeginOptions{Participants: b.cards("sent")})
	kit.Must(t, err)
	var o workflows.BeginOptions
	kit.Must(t, json.Unmarshal(data, &o))
	kit.Must(t, b.run(t, func(ctx workflow.Context) error { return workflows.Atom(ctx, o, nil) }))
	b.wantRuns(t, "capture auth-sent 9007199254740993 tip 0 true")
}
