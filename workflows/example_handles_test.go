package workflows_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/workflows"
)

// runExample runs a workflow with every activity of these examples, and returns its error as a client would get it.
func runExample(flow func(workflow.Context) error) error {
	env := exampleEnvironment()
	btptest.New(env)
	for _, activity := range []any{HoldRoom, BookRoom, FreeRoom, RedeemPoints, RefundPoints, CutKey, OrderFlowers,
		CancelFlowers} {
		env.RegisterActivity(activity)
	}
	env.ExecuteWorkflow(flow)
	return env.GetWorkflowError()
}

func RedeemPoints(_ context.Context, in workflows.PrepareInput[int]) (int, error) {
	const balance = 500
	if in.Data > balance {
		return 0, temporal.NewNonRetryableApplicationError("too few points", "Short", nil, in.Data-balance)
	}
	return balance - in.Data, nil
}

func RefundPoints(_ context.Context, in workflows.CancelInput[int, int]) error {
	if in.Prepared {
		fmt.Println("refunding", in.Data, "points")
	}
	return nil
}

func CutKey(_ context.Context, in workflows.PrepareInput[string]) (string, error) {
	return "the key of " + in.Data, nil
}

// Delivery is the florist's data. Its field can take only the Ref of a Handle whose offer is a Room.
type Delivery struct{ To workflows.Ref[Room] }

func OrderFlowers(_ context.Context, in workflows.PrepareInput[Delivery]) (string, error) {
	room, err := in.Data.To.Offer(in.Earlier)
	return "roses for room " + room.Number, err
}

func CancelFlowers(context.Context, workflows.CancelInput[Delivery, string]) error { return nil }

// Offers of two types share a transaction, and each is read through its own Handle.
func ExampleCohesion() {
	err := runExample(func(ctx workflow.Context) error {
		points := workflows.Do("points", 200, RedeemPoints, RefundPoints)
		var rooms workflows.Bids[Room]
		for _, hotel := range []string{"Grand", "Harbour", "Lodge"} {
			rooms = append(rooms, workflows.Hold(hotel, hotel, HoldRoom, BookRoom, FreeRoom))
		}
		o := workflows.BeginOptions{Participants: workflows.List(points, rooms)}
		return workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (btp.Selection, error) {
			offers, err := rooms.Offers(tx.PrepareWithin(ctx, btp.All(), time.Minute))
			if err != nil {
				return btp.Selection{}, err
			}
			left, err := points.Offer(ctx)
			fmt.Println(left, "points are left")
			cheapest := slices.MinFunc(offers, func(a, b btp.Offer[Room]) int { return a.Value.Price - b.Value.Price })
			return btp.Only(points.ID(), cheapest.ID), err
		})
	})
	fmt.Println(err)
	// Unordered output:
	// 300 points are left
	// booking room 7 at Harbour
	// freeing room 101 at Grand
	// <nil>
}

// The hotel is full, so the points that were redeemed are refunded.
func ExampleDo() {
	err := runExample(func(ctx workflow.Context) error {
		points := workflows.Do("points", 200, RedeemPoints, RefundPoints)
		room := workflows.Hold("room", "Lodge", HoldRoom, BookRoom, FreeRoom).After(points)
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(points, room)}, nil)
	})
	fmt.Println(errors.Is(err, btp.ErrCancelled))
	// Output:
	// refunding 200 points
	// true
}

// The key is cut only once the room is held, and the room is booked only once the key is cut.
func ExampleFinal() {
	err := runExample(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom)
		key := workflows.Final("key", "Ada", CutKey)
		if err := workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(room, key)}, nil); err != nil {
			return err
		}
		offer, err := key.Offer(ctx)
		fmt.Println(offer)
		return err
	})
	fmt.Println(err)
	// Output:
	// booking room 7 at Harbour
	// the key of Ada
	// <nil>
}

// The florist is told which room the hotel has offered.
func ExampleHandle_After() {
	err := runExample(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom)
		flowers := workflows.Do("flowers", Delivery{To: room.Ref()}, OrderFlowers, CancelFlowers).After(room)
		if err := workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(room, flowers)}, nil); err != nil {
			return err
		}
		offer, err := flowers.Offer(ctx)
		fmt.Println(offer)
		return err
	})
	fmt.Println(err)
	// Output:
	// booking room 7 at Harbour
	// roses for room 7
	// <nil>
}

// An option that would let a confirm give up is refused, before anything is held.
func ExampleStepOptions() {
	book := func(o workflows.StepOptions) error {
		return runExample(func(ctx workflow.Context) error {
			room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom).WithOptions(o)
			return workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(room)}, nil)
		})
	}
	twice := workflow.ActivityOptions{RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 2}}
	fmt.Println(book(workflows.StepOptions{All: workflow.ActivityOptions{HeartbeatTimeout: time.Minute}, Prepare: twice}))
	if refused, is := errors.AsType[*btp.RefusedError](book(workflows.StepOptions{Confirm: twice})); is {
		fmt.Println(refused.Text)
	}
	// Output:
	// booking room 7 at Harbour
	// <nil>
	// inferiors[0].activities.options.confirm.retryPolicy.maximumAttempts: cannot be given for "confirm", which is repeated until it answers
}

// A refusal has the type and details of the activity's error, even outside the workflow. The test environment has
// this converter already, and so does a client that has the plugin.
func ExampleFailureConverter() {
	err := runExample(func(ctx workflow.Context) error {
		points := workflows.Do("points", 800, RedeemPoints, RefundPoints)
		return workflows.Atom(ctx, workflows.BeginOptions{Participants: workflows.List(points)}, nil)
	})
	if refusal, refused := errors.AsType[*btp.InferiorError](err); refused && refusal.Type == "Short" {
		short, _ := btp.DetailsOf[int](refusal)
		fmt.Println(refusal.Name, "are short by", short)
	}
	// Output: points are short by 300
}

// A guest has a week to approve a room, but the hotel holds it for a day.
func ExampleTransaction_Lost() {
	err := runExample(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom).HoldFor(24 * time.Hour)
		o := workflows.BeginOptions{Participants: workflows.List(room), TimeLimit: 7 * 24 * time.Hour}
		return workflows.Cohesion(ctx, o, func(ctx workflow.Context, tx *workflows.Transaction) (_ btp.Selection, err error) {
			if _, err := room.Offer(ctx); err != nil {
				return btp.Selection{}, err
			}
			workflow.NewSelector(ctx).
				AddReceive(workflow.GetSignalChannel(ctx, "approved"),
					func(c workflow.ReceiveChannel, _ bool) { c.Receive(ctx, nil) }).
				AddFuture(tx.Lost(ctx, btp.All()), func(lost workflow.Future) { err = lost.Get(ctx, nil) }).
				Select(ctx)
			return btp.All(), err
		})
	})
	lapsed, _ := errors.AsType[*btp.InferiorError](err)
	fmt.Println(lapsed)
	// Output:
	// freeing room 7 at Harbour
	// btp: "room": the offer expired
}

// The workflow follows its transaction until the time limit cancels that.
func ExampleTransaction_Changed() {
	err := runExample(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom).HoldFor(time.Hour)
		tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Participants: workflows.List(room)})
		if err == nil {
			_, err = room.Offer(ctx)
		}
		for err == nil {
			var status btp.Status
			if err = tx.Changed(ctx).Get(ctx, &status); err == nil {
				fmt.Println(status.Inferiors[0].Err())
			}
		}
		fmt.Println(err)
		return nil
	})
	fmt.Println(err)
	// Unordered output:
	// btp: "room": the offer expired
	// freeing room 7 at Harbour
	// btp: the transaction was cancelled: the time limit passed
	// <nil>
}

// The guest asks for more time than the transaction had.
func ExampleTransaction_Extend() {
	err := runExample(func(ctx workflow.Context) error {
		room := workflows.Hold("room", "Harbour", HoldRoom, BookRoom, FreeRoom)
		o := workflows.BeginOptions{Participants: workflows.List(room), TimeLimit: time.Hour, WorkflowID: "stay/17"}
		tx, err := workflows.Begin(ctx, btp.Atom, o)
		if err != nil {
			return err
		}
		fmt.Println(tx.ID())
		return errors.Join(tx.Extend(ctx, 3*time.Hour), workflow.Sleep(ctx, 2*time.Hour), tx.ConfirmChosen(ctx, btp.All()))
	})
	fmt.Println(err)
	// Output:
	// stay/17
	// booking room 7 at Harbour
	// <nil>
}

// The card service takes its time over a capture, and its webhook tells the workflow when that is done.
func ExampleService() {
	cards := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/payments" {
			w.WriteHeader(http.StatusAccepted)
		}
		fmt.Fprint(w, `{"id": "p1"}`)
	}))
	defer cards.Close()
	catalogue, _ := os.CreateTemp("", "services-*.yaml")
	defer func() { _ = errors.Join(catalogue.Close(), os.Remove(catalogue.Name())) }()
	fmt.Fprintf(catalogue, `
cards:
  url: %s
  headers: {Idempotency-Key: "{$key}"}
  prepare: {call: POST /payments, body: "{$data}", offer: {id: $body.id}, answers: [{status: 200, is: held}]}
  confirm: {call: "POST /payments/{id}/capture", answers: [{status: 202, is: pending}]}
  cancel: {call: "POST /payments/{id}/void", answers: [{status: 202, is: cancelled}]}
`, cards.URL)
	env := exampleEnvironment()
	fmt.Println(btptest.New(env).UseServices(catalogue.Name()))
	env.RegisterDelayedCallback(func() { env.SignalWorkflow("captured", nil) }, time.Minute)

	env.ExecuteWorkflow(func(ctx workflow.Context) error {
		type Payment struct{ ID string }
		card := workflows.Service[Payment]("card", "cards", map[string]int{"cents": 4200})
		tx, err := workflows.Begin(ctx, btp.Atom, workflows.BeginOptions{Participants: workflows.List(card)})
		if err != nil {
			return err
		}
		workflow.Go(ctx, func(ctx workflow.Context) {
			workflow.GetSignalChannel(ctx, "captured").Receive(ctx, nil)
			_ = tx.Report(ctx, card.ID(), btp.IsConfirmed) // without it, the capture is asked for again
		})
		if err := tx.Confirm(ctx, btp.All()); err != nil {
			return err
		}
		payment, err := card.Offer(ctx)
		fmt.Println(payment.ID)
		return err
	})
	fmt.Println(env.GetWorkflowError())
	// Output:
	// <nil>
	// p1
	// <nil>
}
