package btptest_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

var errDown = errors.New("the gateway is down")

func retrying(policy temporal.RetryPolicy) workflow.ActivityOptions {
	return workflow.ActivityOptions{RetryPolicy: &policy}
}

// atom runs one Inferior under the options of a ctx.
func (s *depot) atom(t *testing.T, o workflow.ActivityOptions, part workflows.Part) error {
	t.Helper()
	return s.run(t, func(ctx workflow.Context) error {
		return workflows.Atom(workflow.WithActivityOptions(ctx, o), of(part), nil)
	})
}

// pauses returns the minutes between the attempts of one name.
func (s *depot) pauses(attempt string) (minutes []int) {
	made := s.made(attempt)
	for at := 1; at < len(made); at++ {
		minutes = append(minutes, int(made[at].at.Sub(made[at-1].at).Round(time.Minute).Minutes()))
	}
	return minutes
}

func TestEachStepHasItsOwnOptionsOverThoseOfTheContext(t *testing.T) {
	s := &depot{}
	kit.Must(t, s.atom(t, workflow.ActivityOptions{StartToCloseTimeout: time.Hour, TaskQueue: "shop"},
		s.hold("card").WithOptions(workflows.StepOptions{
			All:     workflow.ActivityOptions{StartToCloseTimeout: 2 * time.Hour},
			Confirm: workflow.ActivityOptions{StartToCloseTimeout: 3 * time.Hour, TaskQueue: "payments"},
		})))
	for attempt, want := range map[string]string{"start card": "shop 2h0m0s", "finish card": "payments 3h0m0s"} {
		info := s.made(attempt)[0].info
		kit.Equal(t, attempt, fmt.Sprint(info.TaskQueue, " ", info.StartToCloseTimeout), want)
	}
}

func TestStepsKeepToTheBackoff(t *testing.T) {
	policy := temporal.RetryPolicy{InitialInterval: time.Minute, MaximumInterval: 20 * time.Minute, MaximumAttempts: 9}
	for _, attempt := range []string{"start card", "finish card"} {
		s := failing(attempt, 7, errDown)
		kit.Must(t, s.atom(t, retrying(policy), s.hold("card")))
		kit.Equal(t, attempt, s.pauses(attempt), []int{1, 2, 4, 8, 16, 20, 20})
	}
}

func TestStepsWaitAsLongAsTheirErrorAsks(t *testing.T) {
	limited := temporal.NewApplicationErrorWithOptions("slow down", "Limited",
		temporal.ApplicationErrorOptions{NextRetryDelay: 7 * time.Minute})
	for _, attempt := range []string{"start card", "finish card"} {
		s := failing(attempt, 1, limited)
		kit.Must(t, s.atom(t, retrying(temporal.RetryPolicy{InitialInterval: time.Hour}), s.hold("card")))
		kit.Equal(t, attempt, s.pauses(attempt), []int{7})
	}
}

func TestWhatEndsRepeatsPassesFromTheContextOnlyToAStepThatMayRefuse(t *testing.T) {
	listed := temporal.NewApplicationError("no", "Listed")
	limits := workflow.ActivityOptions{
		ScheduleToCloseTimeout: time.Hour, RetryPolicy: &temporal.RetryPolicy{
			MaximumAttempts: 2, NonRetryableErrorTypes: []string{"Listed"},
		},
	}
	for name, c := range map[string]struct {
		shop  *depot
		final bool
		story string
	}{
		"prepare's attempts":   {shop: failing("start card", 9, errDown), story: "start start undo"},
		"prepare's error type": {shop: failing("start card", 9, listed), story: "start undo"},
		"confirm's attempts":   {shop: failing("finish card", 3, listed), story: "start finish finish finish finish"},
		"a final's attempts":   {shop: failing("start card", 3, errDown), final: true, story: "start start start start"},
		"a final's error type": {shop: failing("start card", 9, listed), final: true, story: "start"},
	} {
		t.Run(name, func(t *testing.T) {
			card := c.shop.hold("card")
			if c.final {
				card = workflows.Final("card", "card", c.shop.Start)
			}
			err := c.shop.atom(t, limits, card)
			kit.Equal(t, "the story", c.shop.story("card"), c.story)
			kit.Equal(t, "it confirmed", err == nil, len(c.story) > len("start start undo"))
		})
	}
}

func TestPrepareRefusesOnceItsTimeIsUp(t *testing.T) {
	s := failing("start card", 9, errDown)
	o := retrying(temporal.RetryPolicy{InitialInterval: time.Hour, MaximumAttempts: 9})
	o.ScheduleToCloseTimeout = 30 * time.Minute
	kit.ErrorIs(t, s.atom(t, o, s.hold("card")), btp.ErrCancelled)
	kit.Equal(t, "the story", s.story("card"), "start undo")
}

func TestAnErrorThatConfirmNamesIsAHazard(t *testing.T) {
	s := failing("finish card", 9, declined())
	o := workflows.StepOptions{Confirm: retrying(temporal.RetryPolicy{NonRetryableErrorTypes: []string{"Declined"}})}
	err := s.atom(t, workflow.ActivityOptions{}, s.hold("card").WithOptions(o))
	_ = kit.ErrorAs[*btp.MixedError](t, err)
	wantDeclined(t, err, "card")
}

func TestWrongOptionsAndOrdersAreRefusedBeforeAnythingIsHeld(t *testing.T) {
	s := &depot{}
	thrice := retrying(temporal.RetryPolicy{MaximumAttempts: 3})
	ticket := func() *workflows.Handle[int] { return workflows.Final("ticket", "ticket", s.Start) }
	for want, part := range map[string]workflows.Part{
		"inferiors[1].activities.options.confirm.retryPolicy.maximumAttempts": s.hold("card").WithOptions(workflows.StepOptions{Confirm: thrice}),
		"inferiors[1].activities.options.final.retryPolicy.maximumAttempts":   ticket().WithOptions(workflows.StepOptions{Prepare: thrice}),
		`options.cancel: the Inferior has no step "cancel"`:                   ticket().WithOptions(workflows.StepOptions{Cancel: thrice}),
		"options.all.ActivityID": s.hold("card").WithOptions(workflows.StepOptions{
			All: workflow.ActivityOptions{ActivityID: "1"},
		}),
		"options: only activities":   workflows.Service[int]("card", "cards", nil).WithOptions(workflows.StepOptions{}),
		`after[0]: no step is named`: s.hold("card").After(s.hold("stranger")),
		`is a second "final"`:        workflows.Bids[int]{ticket(), ticket()},
		`cannot be given beside "do"`: workflows.Named[int]("card", nil, workflows.ActivityNames{
			Do: "Start", Undo: "Undo", Confirm: "Finish",
		}),
		`"cards"`:                        workflows.Service[int]("card", "cards", nil),
		`holdFor: cannot be given for "`: ticket().HoldFor(time.Hour),
	} {
		err := s.run(t, func(ctx workflow.Context) error { return workflows.Atom(ctx, of(s.hold("stock"), part), nil) })
		kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, err).Text, want)
	}
	err := s.atom(t, retrying(temporal.RetryPolicy{BackoffCoefficient: 0.5}), s.hold("stock"))
	kit.Contains(t, kit.ErrorAs[*btp.RefusedError](t, err).Text, "retryPolicy.backoffCoefficient")
	kit.Equal(t, "the stock", s.story("stock"), "")
}
