package samples_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/samples/checkout"
	"github.com/temporal-btp/btp/samples/stage"
)

// sale is one order, as the firms and Temporal have recorded it.
type sale struct {
	checkout.Sale
	// standing holds the entries of the books that were not cancelled.
	standing []string
	// events counts those of the workflow and of its transactions.
	events, transactions int
}

func sell(t *testing.T, workflow checkout.Workflow, trouble checkout.Trouble) (s sale) {
	t.Helper()
	shop := newStage(t)
	var err error
	s.Sale, err = checkout.Sell(t.Context(), shop, workflow, trouble)
	kit.Must(t, err)
	for ids := []string{s.WorkflowID}; len(ids) > 0; ids = ids[1:] {
		_ = coordinator.Client.GetWorkflow(t.Context(), ids[0], "").Get(t.Context(), nil) // it only has to end
		history := coordinator.Client.GetWorkflowHistory(t.Context(), ids[0], "", false,
			enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		for ; history.HasNext(); s.events++ {
			event, err := history.Next()
			kit.Must(t, err)
			if child := event.GetStartChildWorkflowExecutionInitiatedEventAttributes(); child.GetWorkflowType().GetName() == "btp.Transaction" {
				ids = append(ids, child.GetWorkflowId())
				s.transactions++
			}
		}
	}
	books, err := shop.Books(t.Context())
	kit.Must(t, err)
	for _, e := range books {
		if e.State != stage.Cancelled {
			s.standing = append(s.standing, fmt.Sprintf("%s: %s %s", e.Firm, e.Item, e.State))
		}
	}
	return s
}

func TestTheCheckoutAndItsSagaKeepTheSameBooks(t *testing.T) {
	t.Parallel()
	sold := []string{
		"Warehouse: telescope confirmed", "Loyalty: 500 points confirmed", "Cards: payment confirmed",
		"Tickets: ticket T-1017 confirmed", "Parcelo: van from Leeds confirmed",
	}
	for name, c := range map[string]struct {
		trouble checkout.Trouble
		books   []string
		// failure is part of the text of Checkout's error.
		failure string
	}{
		"all is well":     {books: sold},
		"sold out":        {trouble: checkout.Trouble{SoldOut: true}, failure: "there is no offer"},
		"a declined card": {trouble: checkout.Trouble{DeclinedCard: true}, failure: "insufficient funds"},
		"fraud":           {trouble: checkout.Trouble{Fraud: true}, failure: "the review has rejected"},
		"a failed ticket": {trouble: checkout.Trouble{FailedTicket: true}, failure: "could not be issued"},
		// On a slow machine the stock lapses before any carrier has made an offer.
		"lapsed stock": {
			trouble: checkout.Trouble{LapsedStock: true}, books: []string{"Warehouse: telescope lapsed"}, failure: "offer",
		},
		"missing stock": {
			trouble: checkout.Trouble{MissingStock: true}, failure: "the outcome is mixed",
			books: []string{"Warehouse: telescope lapsed", "Tickets: ticket T-1017 confirmed"},
		},
	} {
		for _, lostAnswers := range []bool{false, true} {
			trouble := c.trouble
			trouble.LostAnswers = lostAnswers
			t.Run(fmt.Sprintf("%s, lost answers %t", name, lostAnswers), func(t *testing.T) {
				t.Parallel()
				ours, saga := sell(t, checkout.Checkout, trouble), sell(t, checkout.Saga, trouble)
				kit.Equal(t, "our books", ours.standing, c.books)
				kit.Equal(t, "the saga's books", saga.standing, c.books)
				kit.Equal(t, "the tickets", ours.Ticket, saga.Ticket)
				kit.Equal(t, "our transactions", ours.transactions, 1)
				kit.Equal(t, "the saga failed", saga.Err != nil, c.failure != "")
				kit.Equal(t, "we failed", errors.As(ours.Err, new(*temporal.ApplicationError)), c.failure != "")
				kit.Contains(t, fmt.Sprint(ours.Err), c.failure)
			})
		}
	}
}

// Answers that happen to come apart add workflow tasks to either side, so this compares the least that each takes.
func TestTheCheckoutTakesAtMostTwiceTheSagasEvents(t *testing.T) {
	const leastRuns, mostRuns = 3, 30
	var ours, saga []int
	for len(ours) < leastRuns || slices.Min(ours) > 2*slices.Min(saga) {
		if len(ours) == mostRuns {
			t.Fatalf("the checkout takes %v events, and the saga %v", ours, saga)
		}
		ours = append(ours, sell(t, checkout.Checkout, checkout.Trouble{}).events)
		saga = append(saga, sell(t, checkout.Saga, checkout.Trouble{}).events)
	}
	t.Logf("events: ours %v, the saga's %v", ours, saga)
}

func TestTheCheckoutIsShorterThanItsSaga(t *testing.T) {
	for ours, saga := range map[string]string{
		"checkout.go":                        "saga.go",
		"checkout.go steps.go services.yaml": "saga.go saga_activities.go",
	} {
		t.Logf("%s: %d lines; %s: %d", ours, linesOfCode(t, ours), saga, linesOfCode(t, saga))
		kit.Equal(t, ours+" is shorter", linesOfCode(t, ours) < linesOfCode(t, saga), true)
	}
}

// linesOfCode leaves out blank lines and comments.
func linesOfCode(t *testing.T, files string) (count int) {
	for file := range strings.FieldsSeq(files) {
		source, err := os.ReadFile("checkout/" + file)
		kit.Must(t, err)
		for line := range strings.Lines(string(source)) {
			if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "//") && !strings.HasPrefix(line, "#") {
				count++
			}
		}
	}
	return count
}
