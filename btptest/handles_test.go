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
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// depot has the steps of every shape. Their data is the Inferior's name, and its offer that name's length.
type depot struct {
	// fail, if it is set, gives each attempt's error. The attempt is named "step name", and counted from 1.
	fail func(attempt string, number int) error
	env  *testsuite.TestWorkflowEnvironment

	mu       sync.Mutex
	attempts []depotAttempt
}

type depotAttempt struct {
	name string
	at   time.Time
	info activity.Info
}

func (s *depot) attempt(ctx context.Context, step, name string) error {
	s.mu.Lock()
	s.attempts = append(s.attempts, depotAttempt{step + " " + name, s.env.Now(), activity.GetInfo(ctx)})
	s.mu.Unlock()
	if s.fail == nil {
		return nil
	}
	return s.fail(step+" "+name, len(s.made(step+" "+name)))
}

func (s *depot) made(attempt string) []depotAttempt {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.attempts), func(a depotAttempt) bool { return a.name != attempt })
}

// story returns the steps that have run for one Inferior.
func (s *depot) story(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	var story []string
	for _, a := range s.attempts {
		if step, found := strings.CutSuffix(a.name, " "+name); found {
			story = append(story, step)
		}
	}
	return strings.Join(story, " ")
}

func (s *depot) Start(ctx context.Context, in workflows.PrepareInput[string]) (int, error) {
	return len(in.Data), s.attempt(ctx, "start", in.Data)
}

func (s *depot) Finish(ctx context.Context, in workflows.ConfirmInput[string, int]) error {
	return s.attempt(ctx, "finish", in.Data)
}

func (s *depot) Undo(ctx context.Context, in workflows.CancelInput[string, int]) error {
	return s.attempt(ctx, "undo", in.Data)
}

func (s *depot) hold(name string) *workflows.Handle[int] {
	return workflows.Hold(name, name, s.Start, s.Finish, s.Undo)
}

func failing(attempt string, times int, err error) *depot {
	return &depot{fail: func(made string, number int) error {
		if made == attempt && number <= times {
			return err
		}
		return nil
	}}
}

// run returns the error as the workflow saw it.
func (s *depot) run(t *testing.T, body func(workflow.Context) error) (seen error) {
	t.Helper()
	s.env = newEnvironment()
	btptest.New(s.env)
	s.env.RegisterActivity(s)
	s.env.ExecuteWorkflow(func(ctx workflow.Context) error {
		seen = body(ctx)
		return nil
	})
	kit.Must(t, s.env.GetWorkflowError())
	return seen
}

// cohesion runs a body in a transaction that is not strict by itself.
func (s *depot) cohesion(
	t *testing.T, body func(workflow.Context, *workflows.Transaction) error, parts ...workflows.Part,
) error {
	t.Helper()
	return s.run(t, func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, btp.Cohesion, of(parts...))
		if err != nil {
			return err
		}
		return body(ctx, tx)
	})
}

func of(parts ...workflows.Part) workflows.BeginOptions {
	return workflows.BeginOptions{Participants: workflows.List(parts...)}
}

func declined() error {
	return temporal.NewNonRetryableApplicationError("insufficient funds", "Declined", nil, map[string]int{"short": 12})
}

// wantDeclined checks that an error tells all that declined does.
func wantDeclined(t *testing.T, err error, name string) {
	t.Helper()
	refusal, found := errors.AsType[*btp.InferiorError](err)
	if !found {
		t.Errorf("no Inferior is named by %v", err)
		return
	}
	details, err := btp.DetailsOf[map[string]int](refusal)
	kit.Equal(t, "the refusal", fmt.Sprintln(refusal.Name, refusal.Type, details, err),
		name+" Declined map[short:12] <nil>\n")
	kit.Contains(t, refusal.Reason, "insufficient funds")
}

func TestARefusalHasItsTypeAndDetailsInEveryWay(t *testing.T) {
	type call func(workflow.Context, *workflows.Transaction, *workflows.Handle[int]) error
	for name, ask := range map[string]call{
		"Offer": func(ctx workflow.Context, _ *workflows.Transaction, card *workflows.Handle[int]) error {
			_, err := card.Offer(ctx)
			return err
		},
		"Offers": func(ctx workflow.Context, tx *workflows.Transaction, card *workflows.Handle[int]) error {
			_, err := workflows.Bids[int]{card}.Offers(tx.Prepare(ctx, btp.All()))
			return err
		},
		"Confirm": func(ctx workflow.Context, tx *workflows.Transaction, _ *workflows.Handle[int]) error {
			return tx.Confirm(ctx, btp.All())
		},
		"Confirm after Prepare": func(ctx workflow.Context, tx *workflows.Transaction, card *workflows.Handle[int]) error {
			_, _ = tx.Prepare(ctx, btp.All())
			return tx.Confirm(ctx, btp.Only(card.ID()))
		},
		"Wait": func(ctx workflow.Context, tx *workflows.Transaction, _ *workflows.Handle[int]) error {
			_ = tx.Decide(ctx, btp.All())
			return tx.Wait(ctx)
		},
		"Status": func(ctx workflow.Context, tx *workflows.Transaction, _ *workflows.Handle[int]) error {
			_, _ = tx.Prepare(ctx, btp.All())
			status, _ := tx.Status(ctx)
			return status.Inferiors[0].Err()
		},
		"Lost": func(ctx workflow.Context, tx *workflows.Transaction, card *workflows.Handle[int]) error {
			_, _ = tx.PrepareWithin(ctx, btp.All(), time.Millisecond)
			return tx.Lost(ctx, btp.Only(card.ID())).Get(ctx, nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := failing("start card", 1, declined())
			card := s.hold("card")
			wantDeclined(t, s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
				return ask(ctx, tx, card)
			}, card, s.hold("stock")), "card")
		})
	}
}

func TestARefusalCrossesFromAChildAndToTheTest(t *testing.T) {
	s := failing("start ticket", 1, declined())
	s.env = newEnvironment()
	btptest.New(s.env)
	s.env.RegisterActivity(s)
	s.env.RegisterWorkflowWithOptions(func(ctx workflow.Context) error {
		return workflows.Atom(ctx, of(s.hold("stock"), workflows.Final("ticket", "ticket", s.Start)), nil)
	}, workflow.RegisterOptions{Name: "Child"})
	s.env.ExecuteWorkflow(func(ctx workflow.Context) error {
		err := workflow.ExecuteChildWorkflow(ctx, "Child").Get(ctx, nil)
		wantDeclined(t, err, "ticket")
		return fmt.Errorf("order 17: %w", err)
	})
	kit.ErrorIs(t, s.env.GetWorkflowError(), btp.ErrCancelled)
	wantDeclined(t, s.env.GetWorkflowError(), "ticket")
	kit.Equal(t, "the stock", s.story("stock"), "start undo")
}

func TestAHazardHasItsReasonWhicheverStepGivesIt(t *testing.T) {
	for _, step := range []string{"start", "finish", "undo"} {
		t.Run(step, func(t *testing.T) {
			s := failing(step+" card", 1, temporal.NewApplicationErrorWithCause("half done", "btp.Hazard", declined()))
			err := s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
				if _, err := tx.Prepare(ctx, btp.All()); err != nil || step == "finish" {
					return errors.Join(err, tx.Confirm(ctx, btp.All()))
				}
				return tx.Cancel(ctx)
			}, s.hold("card"))
			kit.Contains(t, kit.ErrorAs[*btp.MixedError](t, err).Error(), "half done: insufficient funds")
			wantDeclined(t, err, "card")
		})
	}
}

func TestAllNeverGoesOnWithoutAHandleUnasked(t *testing.T) {
	for name, c := range map[string]struct {
		refuses, isBid, lapses, dropped bool
		stock                           string
	}{
		"it refused":           {refuses: true, stock: "start undo"},
		"it lapsed":            {lapses: true, stock: "start undo"},
		"it was dropped":       {refuses: true, dropped: true, stock: "start finish"},
		"a bid refused":        {refuses: true, isBid: true, stock: "start finish"},
		"a bid lapsed":         {lapses: true, isBid: true, stock: "start undo"},
		"a lapsed bid dropped": {lapses: true, isBid: true, dropped: true, stock: "start finish"},
	} {
		t.Run(name, func(t *testing.T) {
			s := &depot{}
			if c.refuses {
				s = failing("start card", 1, declined())
			}
			card := s.hold("card").HoldFor(time.Hour)
			var part workflows.Part = card
			if c.isBid {
				part = workflows.Bids[int]{card}
			}
			err := s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
				_, err := tx.Add(ctx, workflows.List(part)...)
				if err == nil {
					_, err = tx.Prepare(ctx, btp.All())
				}
				if c.lapses {
					_ = workflow.Sleep(ctx, 2*time.Hour)
				}
				if c.dropped {
					err = errors.Join(err, tx.CancelInferiors(ctx, btp.Only(card.ID())))
				}
				return errors.Join(err, tx.Confirm(ctx, btp.All()))
			}, s.hold("stock"))
			kit.Equal(t, "the stock", s.story("stock"), c.stock)
			if c.stock == "start finish" {
				kit.Must(t, err)
				return
			}
			kit.ErrorIs(t, err, btp.ErrCancelled)
			kit.Equal(t, "who", kit.ErrorAs[*btp.InferiorError](t, err).ID, card.ID())
		})
	}
}

func TestACohesionThatChoosesWronglyCancels(t *testing.T) {
	for name, chosen := range map[string]btp.Selection{"nobody": btp.Only(), "a stranger": btp.Only("urn:stranger")} {
		t.Run(name, func(t *testing.T) {
			s := &depot{}
			stock := s.hold("stock")
			err := s.run(t, func(ctx workflow.Context) error {
				err := workflows.Cohesion(ctx, of(stock),
					func(ctx workflow.Context, _ *workflows.Transaction) (btp.Selection, error) {
						_, err := stock.Offer(ctx)
						return chosen, err
					})
				kit.Equal(t, "the stock", s.story("stock"), "start undo")
				return err
			})
			kit.Equal(t, "it failed", err != nil, true)
		})
	}
}

func TestAHandleServesOneTransaction(t *testing.T) {
	s := &depot{}
	stock, ticket := s.hold("stock"), workflows.Final("ticket", "ticket", s.Start)
	kit.Must(t, s.run(t, func(ctx workflow.Context) error {
		_, err := stock.Offer(ctx)
		kit.Contains(t, fmt.Sprint(err), "in no transaction")
		kit.Contains(t, fmt.Sprint(workflows.Atom(ctx, of(stock, stock), nil)), "inferiors[1]: this Handle has been given")

		tx, err := workflows.Begin(ctx, btp.Atom, of(stock, ticket))
		if err != nil {
			return err
		}
		_, err = ticket.Offer(ctx)
		kit.Equal(t, "a final has no offer before it has run", errors.Is(err, btp.ErrNoValue), true)
		kit.Contains(t, fmt.Sprint(workflows.Atom(ctx, of(stock), nil)), "this Handle has been given")

		var passed workflows.Handle[int]
		payload, err := json.Marshal(ticket)
		if err = errors.Join(err, json.Unmarshal(payload, &passed), tx.ConfirmChosen(ctx, btp.All())); err != nil {
			return err
		}
		offer, err := passed.Offer(ctx)
		kit.Equal(t, "the offer", offer, len("ticket"))
		return err
	}))
}

func TestChangedTellsOfEachChangeOnce(t *testing.T) {
	for _, passed := range []bool{false, true} {
		t.Run(fmt.Sprint("the transaction was passed as a payload: ", passed), func(t *testing.T) {
			s := failing("start slow", 1, temporal.NewApplicationErrorWithOptions("busy", "",
				temporal.ApplicationErrorOptions{NextRetryDelay: time.Hour}))
			var seen []string
			err := s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
				if passed {
					payload, err := json.Marshal(tx)
					tx = new(workflows.Transaction)
					kit.Must(t, errors.Join(err, json.Unmarshal(payload, tx)))
				}
				began := workflow.Now(ctx)
				_, err := tx.PrepareWithin(ctx, btp.All(), time.Minute)
				for err == nil {
					// Futures that are left unread cost nothing, and take no news from the last.
					tx.Changed(ctx)
					var status btp.Status
					err = tx.Changed(ctx).Get(ctx, &status)
					hours := int(workflow.Now(ctx).Sub(began).Round(time.Hour).Hours())
					prepared := slices.DeleteFunc(status.Inferiors, func(i btp.InferiorStatus) bool {
						return i.Status != btpxml.StatePrepared
					})
					seen = append(seen, fmt.Sprintf("%dh: %d", hours, len(prepared)))
				}
				return err
			}, s.hold("brief").HoldFor(3*time.Hour), s.hold("slow"))
			kit.ErrorIs(t, err, btp.ErrCancelled)
			kit.Contains(t, err.Error(), "the time limit passed")
			kit.Equal(t, "the changes", seen, []string{"1h: 2", "3h: 1", "24h: 0"})
		})
	}
}

func TestLostWaitsOnlyForThoseChosen(t *testing.T) {
	for _, count := range []int{1, 70} {
		t.Run(fmt.Sprint(count, " are chosen"), func(t *testing.T) {
			s := &depot{}
			chosen := workflows.Bids[int]{s.hold("stock").HoldFor(5 * time.Hour)}
			for len(chosen) < count {
				chosen = append(chosen, s.hold("other"))
			}
			var after time.Duration
			err := s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
				offers, err := chosen.Offers(tx.Prepare(ctx, btp.All()))
				var ids []string
				for _, offer := range offers {
					ids = append(ids, offer.ID)
				}
				began := workflow.Now(ctx)
				err = errors.Join(err, tx.Lost(ctx, btp.Only(ids...)).Get(ctx, nil))
				after = workflow.Now(ctx).Sub(began).Round(time.Hour)
				return err
			}, chosen, s.hold("loser").HoldFor(time.Hour))
			kit.Equal(t, "who", kit.ErrorAs[*btp.InferiorError](t, err).Name, "stock")
			kit.Equal(t, "when", after, 5*time.Hour)
		})
	}
}

func TestAWatchEndsWithTheWorkflowsOwnDecision(t *testing.T) {
	s := &depot{}
	kit.Must(t, s.cohesion(t, func(ctx workflow.Context, tx *workflows.Transaction) error {
		lost := tx.Lost(ctx, btp.All())
		_ = workflow.Sleep(ctx, time.Minute)
		// A request that is refused has dropped the watch, which must come back.
		_ = kit.ErrorAs[*btp.RefusedError](t, tx.Confirm(ctx, btp.Only("urn:stranger")))
		_ = workflow.Sleep(ctx, time.Minute)
		kit.Equal(t, "it is ready", lost.IsReady(), false)
		return errors.Join(tx.Confirm(ctx, btp.All()), lost.Get(ctx, nil), tx.Changed(ctx).Get(ctx, nil))
	}, s.hold("stock")))
}
