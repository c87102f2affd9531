package checkout

import (
	"bytes"
	"context"
	_ "embed" // for the catalogue
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/samples/stage"
	"github.com/temporal-btp/btp/worker"
)

//go:embed services.yaml
var catalogue []byte

// Trouble says what goes wrong with an order.
type Trouble struct {
	SoldOut, DeclinedCard, Fraud, FailedTicket bool
	// LapsedStock has the stock's hold run out during the review.
	LapsedStock bool
	// MissingStock has the warehouse break its word, after the ticket has been issued.
	MissingStock bool
	// LostAnswers has every request take effect and fail, the first time.
	LostAnswers bool
}

// Workflow is Checkout or Saga.
type Workflow func(workflow.Context, Order) (Ticket, error)

// Sale is what became of an order.
type Sale struct {
	WorkflowID string
	Ticket     Ticket
	// Err is the workflow's.
	Err error
}

var theOrder = Order{Item: "telescope", Cents: 42000, Points: 500, Carriers: []string{"Swift", "Parcelo", "Owl Post"}}

// Run tells the story of one order that Checkout sells.
func Run(ctx context.Context, s *stage.Stage, trouble Trouble) (stage.Outcome, error) {
	s.Say("One cohesion reserves the stock, and then redeems points, authorises the card and asks three carriers.")
	sale, err := Sell(ctx, s, Checkout, trouble)
	if err != nil {
		return stage.Outcome{}, err
	}
	if failure, failed := errors.AsType[*temporal.ApplicationError](sale.Err); failed {
		s.Say("The workflow fails with %s", failure.Message())
		return stage.Outcome{Summary: "Nothing is sold, and nothing is charged."}, nil
	}
	if sale.Err != nil {
		return stage.Outcome{}, sale.Err
	}
	books, err := s.Books(ctx)
	sold := slices.DeleteFunc(books, func(e stage.Entry) bool { return fares[e.Firm] > fares["Parcelo"] })
	return stage.Bought(sold, "The order is sold, with ticket %s.", sale.Ticket.Number), err
}

// Sell starts the firms and a worker, and has a workflow sell one order.
func Sell(ctx context.Context, s *stage.Stage, sell Workflow, trouble Trouble) (Sale, error) {
	queue, err := openShop(ctx, s, trouble)
	if err != nil {
		return Sale{}, err
	}
	run, err := s.Temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{TaskQueue: queue}, sell, theOrder)
	if err != nil {
		return Sale{}, err
	}
	open, closed := context.WithCancel(ctx)
	var reviewer sync.WaitGroup
	reviewer.Go(func() {
		if err := review(open, s, run.GetID(), trouble); err != nil && open.Err() == nil {
			s.Say("The fraud review could not answer: %v", err)
		}
	})
	sale := Sale{WorkflowID: run.GetID()}
	sale.Err = run.Get(ctx, &sale.Ticket)
	closed()
	reviewer.Wait()
	// The workflow hears of a mixed outcome at once, while other steps may still be cancelling.
	return sale, s.Settle(ctx)
}

// openShop returns the task queue of a worker that can run either workflow.
func openShop(ctx context.Context, s *stage.Stage, trouble Trouble) (queue string, _ error) {
	f, err := openFirms(ctx, s, trouble, theOrder.Carriers)
	if err != nil {
		return "", err
	}
	mux, cardsURL, err := s.Listen(ctx)
	if err != nil {
		return "", err
	}
	f.serveCards(mux)
	services := filepath.Join(s.Dir, "services.yaml")
	text := bytes.ReplaceAll(catalogue, []byte("https://cards.example"), []byte(cardsURL))
	if err := os.WriteFile(services, text, 0o600); err != nil {
		return "", err
	}

	queue = "shop at " + cardsURL
	coordinator := worker.New(s.Temporal, worker.Options{Services: services, Logger: s.Logger})
	w := sdkworker.New(s.Temporal, queue, sdkworker.Options{Plugins: []sdkworker.Plugin{coordinator}})
	w.RegisterWorkflow(Checkout)
	w.RegisterActivity(&Steps{firms: f})
	w.RegisterWorkflow(Saga)
	w.RegisterActivity(&Activities{firms: f, cards: cardsURL})
	if err := w.Start(); err != nil {
		return "", err
	}
	s.OnClose(w.Stop)
	return queue, nil
}

// reviewTime stands for a person's hours.
const reviewTime = 500 * time.Millisecond

// review answers for the fraud team, once everything is held. An order that fails before then ends ctx.
func review(ctx context.Context, s *stage.Stage, workflowID string, trouble Trouble) error {
	for entries := 0; entries < len([]string{warehouse, loyalty, cards})+len(theOrder.Carriers); time.Sleep(stage.Poll) {
		books, err := s.Books(ctx)
		if err != nil {
			return fmt.Errorf("waiting for the holds: %w", err)
		}
		entries = len(books)
	}
	time.Sleep(reviewTime)
	switch {
	case trouble.LapsedStock:
		s.Say("The fraud review drags on, and the stock's hold lapses. The workflow's Selector hears of that at once.")
		return nil
	case !trouble.Fraud:
		s.Say("The fraud review passes. The ticket goes first, and its answer decides. The stock goes before the card.")
	}
	return s.Temporal.SignalWorkflow(ctx, workflowID, "", ReviewSignal, !trouble.Fraud)
}
