package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
)

// Both bookings stand, or neither does.
func ExampleClient_Atom() {
	c, err := client.NewHTTP(coordinatorURL, client.HTTPOptions{})
	if err != nil {
		log.Fatal(err)
	}
	services := &http.Client{Transport: client.StrictTransport(nil)}

	err = c.Atom(context.Background(), client.BeginOptions{Name: "trip"}, func(ctx context.Context) error {
		if err := post(ctx, services, shopURL+"/flight"); err != nil {
			return err
		}
		return post(ctx, services, shopURL+"/hotel")
	})
	fmt.Println("error:", err)
	fmt.Println("flight:", stateOf("flight"))
	fmt.Println("hotel:", stateOf("hotel"))
	// Output:
	// error: <nil>
	// flight: confirmed
	// hotel: confirmed
}

// A cohesion gathers offers, and confirms the one that the application picks.
func ExampleTransaction_Confirm() {
	c, ctx := connect(), context.Background()
	services := &http.Client{Transport: client.StrictTransport(nil)}

	tx, err := c.Begin(ctx, btpxml.Cohesion, client.BeginOptions{})
	if err != nil {
		log.Fatal(err)
	}
	for _, hotel := range []string{"/grand?price=240", "/inn?price=95"} {
		if err := post(tx.Bind(ctx), services, shopURL+hotel); err != nil {
			log.Fatal(err)
		}
	}
	offers, err := tx.Prepare(ctx, btp.All())
	if err != nil {
		log.Fatal(err)
	}
	idOf := map[string]string{}
	for _, offer := range offers {
		price, _ := offer.Qualifiers.Find("urn:shop", "price")
		fmt.Println(offer.Name, "asks", price.Text())
		idOf[offer.Name] = offer.ID
	}

	err = tx.Confirm(ctx, btp.Only(idOf["inn"]))
	var mixed *btp.MixedError
	switch {
	case err == nil:
		fmt.Println("booked")
	case errors.Is(err, btp.ErrCancelled):
		fmt.Println("nothing is booked")
	case errors.Is(err, btp.ErrNotKnown):
		fmt.Println("ask again")
	case errors.As(err, &mixed):
		fmt.Println("a person has to look:", mixed)
	default:
		fmt.Println("refused:", err)
	}
	fmt.Println("grand:", stateOf("grand"))
	fmt.Println("inn:", stateOf("inn"))
	// Output:
	// grand asks 240
	// inn asks 95
	// booked
	// grand: cancelled
	// inn: confirmed
}

// A process that restarts finds its transaction again by a business key.
func ExampleClient_Begin_key() {
	c, ctx := connect(), context.Background()

	first, err := c.Begin(ctx, btpxml.Atom, client.BeginOptions{Key: "order 7421"})
	if err != nil {
		log.Fatal(err)
	}
	again, err := c.Begin(ctx, btpxml.Atom, client.BeginOptions{Key: "order 7421"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(again.ID() == first.ID())
	// Output: true
}

// A deferred atom reaches the coordinator once, with its votes and its decision.
func ExampleClient_Atom_deferred() {
	c := connect()
	services := &http.Client{Transport: client.StrictTransport(nil)}

	err := c.Atom(context.Background(), client.BeginOptions{Deferred: true}, func(ctx context.Context) error {
		if err := post(ctx, services, shopURL+"/debit"); err != nil {
			return err
		}
		return errors.New("the other account is closed")
	})
	fmt.Println("error:", err)
	fmt.Println("debit:", stateOf("debit"))
	// Output:
	// error: the other account is closed
	// debit: cancelled
}
