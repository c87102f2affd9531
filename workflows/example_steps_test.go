package workflows_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/workflows"
)

// Room is a hotel's offer.
type Room struct {
	Number string
	Price  int
}

var vacancies = map[string]Room{"Grand": {"101", 180}, "Harbour": {"7", 95}, "Station": {"12", 110}}

func HoldRoom(_ context.Context, in workflows.PrepareInput[string]) (Room, error) {
	room, vacant := vacancies[in.Data]
	if !vacant {
		return Room{}, temporal.NewNonRetryableApplicationError("no vacancy", "Full", nil)
	}
	return room, nil
}

func BookRoom(_ context.Context, in workflows.ConfirmInput[string, Room]) error {
	fmt.Println("booking room", in.Offer.Number, "at", in.Data)
	return nil
}

func FreeRoom(_ context.Context, in workflows.CancelInput[string, Room]) error {
	if in.Prepared {
		fmt.Println("freeing room", in.Offer.Number, "at", in.Data)
	}
	return nil
}

// A cohesion that holds a room at every hotel, books the cheapest, and frees the others.
func Example() {
	env := exampleEnvironment()
	btptest.New(env)
	env.RegisterActivity(HoldRoom)
	env.RegisterActivity(BookRoom)
	env.RegisterActivity(FreeRoom)

	env.ExecuteWorkflow(BookCheapest, []string{"Grand", "Harbour", "Lodge", "Station"})

	var hotel string
	err := env.GetWorkflowResult(&hotel)
	fmt.Println(hotel, err)
	// Unordered output:
	// booking room 7 at Harbour
	// freeing room 101 at Grand
	// freeing room 12 at Station
	// Harbour <nil>
}

// PayForRoom books a room and takes the payment, or does neither.
func PayForRoom(ctx workflow.Context, hotel, bank string) error {
	room := workflows.ActivitySteps("room", hotel, HoldRoom, BookRoom, FreeRoom)
	card := workflows.HTTPSteps("card", map[string]int{"cents": 9500}, workflows.HTTPRequests{
		Prepare: workflows.HTTPRequest{URL: bank + "/holds"},
		Confirm: workflows.HTTPRequest{URL: bank + "/holds/{id}/capture"},
		Cancel:  workflows.HTTPRequest{URL: bank + "/holds/{id}", Method: http.MethodDelete},
	})
	return workflows.Atom(ctx, workflows.BeginOptions{Participants: []workflows.Participant{room, card}}, nil)
}

func ExampleHTTPSteps() {
	bank := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Println(r.Method, r.URL.Path)
		_, _ = fmt.Fprint(w, `{"id": "h1"}`)
	}))
	defer bank.Close()
	env := exampleEnvironment()
	btptest.New(env)
	env.RegisterActivity(HoldRoom)
	env.RegisterActivity(BookRoom)
	env.RegisterActivity(FreeRoom)

	env.ExecuteWorkflow(PayForRoom, "Harbour", bank.URL)
	fmt.Println(env.GetWorkflowError())
	// Unordered output:
	// POST /holds
	// POST /holds/h1/capture
	// booking room 7 at Harbour
	// <nil>
}

// BookWithBreakfast takes the first offer that has come within a minute, on terms of its own.
func BookWithBreakfast(ctx workflow.Context, tx *workflows.Transaction) error {
	offers, err := btp.Offers[Room](tx.PrepareWithin(ctx, btp.All(), time.Minute))
	if err != nil {
		return err
	}
	return tx.Decide(ctx, btp.Only().WithTerms(offers[0].ID, map[string]bool{"breakfast": true}))
}

func ExampleTransaction_Add() {
	env := exampleEnvironment()
	btptest.New(env)
	env.RegisterActivity(HoldRoom)
	env.RegisterActivity(BookRoom)
	env.RegisterActivity(FreeRoom)

	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{})
		if err != nil {
			return err
		}
		room := workflows.ActivitySteps("Grand", "Grand", HoldRoom, BookRoom, FreeRoom).HoldFor(time.Hour)
		if _, err := tx.Add(ctx, room); err != nil {
			return err
		}
		return BookWithBreakfast(ctx, tx)
	})
	fmt.Println(env.GetWorkflowError())
	// Output:
	// booking room 101 at Grand
	// <nil>
}
