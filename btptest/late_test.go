package btptest_test

import (
	"fmt"
	"testing"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/workflows"
)

// answersToAll makes every kind of request about two Inferiors, and says what each one got.
func answersToAll(ctx workflow.Context, tx *workflows.Transaction, a, b string) []string {
	inferiors, err := tx.Prepare(ctx, btp.Only(b))
	answers := []string{fmt.Sprint(err)}
	for _, i := range inferiors {
		answers = append(answers, fmt.Sprint(i.ID, i.Name, i.Status, i.Reason, string(i.Offer)))
	}
	for _, which := range []btp.Selection{btp.All(), btp.Only(a), btp.Only(b), btp.Only(a, b), btp.Only("a stranger")} {
		answers = append(answers, fmt.Sprint(tx.Confirm(ctx, which)), fmt.Sprint(tx.CancelInferiors(ctx, which)))
	}
	return append(answers, fmt.Sprint(tx.Cancel(ctx)))
}

// After an hour a workflow answers from the transaction's result, since Temporal may have deleted the rest.
func TestARequestGetsTheSameAnswerHoweverLateItIs(t *testing.T) {
	offer, err := btp.NewOffer(70)
	kit.Must(t, err)
	type ending func(ctx workflow.Context, tx *workflows.Transaction, a, b string) error
	for name, end := range map[string]ending{
		"cancelled": func(ctx workflow.Context, tx *workflows.Transaction, _, _ string) error { return tx.Cancel(ctx) },
		"confirmed": func(ctx workflow.Context, tx *workflows.Transaction, _, _ string) error {
			return tx.Confirm(ctx, btp.All())
		},
		"one chosen": func(ctx workflow.Context, tx *workflows.Transaction, _, b string) error {
			return tx.Confirm(ctx, btp.Only(b))
		},
	} {
		for _, kind := range []btpxml.TransactionType{btpxml.Atom, btpxml.Cohesion} {
			for _, refuses := range []bool{false, true} {
				t.Run(fmt.Sprint(name, " ", kind, " ", refuses), func(t *testing.T) {
					r := newRig(btptest.Script{Name: "a", Refuse: refuses}, btptest.Script{Name: "b", Offer: []btpxml.Qualifier{offer}})
					a, b := r.inferiors[0].ID(), r.inferiors[1].ID()
					var soon, later []string
					kit.Must(t, r.run(t, kind, func(ctx workflow.Context, tx *workflows.Transaction) error {
						_ = end(ctx, tx, a, b) // its answer is among those that are compared
						soon = answersToAll(ctx, tx, a, b)
						err := workflow.Sleep(ctx, 2*time.Hour)
						later = answersToAll(ctx, tx, a, b)
						return err
					}))
					kit.Equal(t, "the later answers", later, soon)
				})
			}
		}
	}
}

// The first release's rules gave no reason, and the copy of an ordinary node is labelled with that version.
func TestACopyOfANodeAnswersByTodaysRules(t *testing.T) {
	err := newRig(btptest.Script{Name: "hotel", Refuse: true}, btptest.Script{}).run(t, btpxml.Atom,
		func(ctx workflow.Context, tx *workflows.Transaction) error {
			_ = tx.Confirm(ctx, btp.All())
			// The transaction's workflow has closed, so this repeat is answered from a copy.
			return tx.Confirm(ctx, btp.All())
		})
	kit.Contains(t, fmt.Sprint(err), "hotel refused")
}
