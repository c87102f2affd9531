package btptest_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/stretchr/testify/mock"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/workflows"
)

// Reserve would call a service through client.StrictTransport.
func Reserve(context.Context, string) (string, error) { return "", errors.New("no network in tests") }

func Trip(ctx workflow.Context) error {
	ctx = workflow.WithStartToCloseTimeout(ctx, time.Minute)
	return workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
		flight, hotel := workflow.ExecuteActivity(ctx, Reserve, "flight"), workflow.ExecuteActivity(ctx, Reserve, "hotel")
		return errors.Join(flight.Get(ctx, nil), hotel.Get(ctx, nil))
	})
}

func ExampleNew() {
	env := newEnvironment()
	coordinator := btptest.New(env)
	services := map[string]*btptest.Inferior{
		"flight": coordinator.Inferior(btptest.Script{}),
		"hotel":  coordinator.Inferior(btptest.Script{Refuse: true, Delay: time.Hour}),
	}
	env.OnActivity(Reserve, mock.Anything, mock.Anything).Return(func(ctx context.Context, what string) (string, error) {
		return services[what].Enrol(ctx)
	})

	env.ExecuteWorkflow(Trip)

	fmt.Println(env.GetWorkflowError() != nil, services["flight"].State(), services["hotel"].State())
	// Output: true cancelled cancelled
}

func ExampleNewServer() {
	server := btptest.NewServer()
	defer server.Close()
	flight, hotel := server.Inferior(btptest.Script{}), server.Inferior(btptest.Script{Refuse: true})
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	if err != nil {
		panic(err)
	}

	err = c.Atom(context.Background(), client.BeginOptions{Key: "trip-7"}, func(ctx context.Context) error {
		_, flightErr := flight.Enrol(ctx)
		_, hotelErr := hotel.Enrol(ctx)
		return errors.Join(flightErr, hotelErr)
	})

	fmt.Println(errors.Is(err, btp.ErrCancelled), flight.State(), hotel.State())
	// Output: true cancelled cancelled
}
