package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/e2e/upgrade/orders"
)

// deferredTimeLimit outlasts the test, so that no outcome depends on the machine's speed.
const deferredTimeLimit = 10 * time.Minute

var services = &http.Client{Transport: client.Transport(nil)}

// callService takes an Item into the transaction that ctx is bound to, and returns its inferior-identifier.
func callService(ctx context.Context, item orders.Item) (string, error) {
	return orders.Post[string](ctx, services, *sharedURL+"/items", item)
}

// place begins an order's transaction and adds its Items. The calls before its Pause go on in the
// background, for as long as this process does.
func (s *shop) place(ctx context.Context, order orders.Order) (orders.Placed, error) {
	tx, err := s.client.Begin(ctx, order.Type, beginOptions(order))
	if err != nil {
		return orders.Placed{}, err
	}
	placed := orders.Placed{Order: order, Node: tx.ID(), TransactionID: tx.TransactionID()}
	for _, item := range order.Items {
		id, err := s.addItem(ctx, tx, item)
		if err != nil {
			return orders.Placed{}, err
		}
		placed.Inferiors = append(placed.Inferiors, id)
	}
	if order.Deferred {
		if err := sendHeldReplies(ctx, tx); err != nil {
			return orders.Placed{}, err
		}
	}
	go func() {
		for _, call := range order.Calls {
			if call == orders.Pause {
				return
			}
			if err := orders.Request(context.WithoutCancel(ctx), tx, call, placed.Inferiors); err != nil {
				log.Printf("%s: %s: %v", order.ID, call, err)
			}
		}
	}()
	return placed, nil
}

// sendHeldReplies lets another process finish a deferred transaction. Status sends them first, but unlike
// the other requests it is not repeated while the coordinator is unavailable.
func sendHeldReplies(ctx context.Context, tx *client.Transaction) error {
	for {
		_, err := tx.Status(ctx)
		if _, refused := errors.AsType[*btp.RefusedError](err); err == nil || refused || ctx.Err() != nil {
			return err
		}
		time.Sleep(retryPause)
	}
}

func beginOptions(order orders.Order) client.BeginOptions {
	if order.Deferred {
		return client.BeginOptions{Deferred: true, TimeLimit: deferredTimeLimit}
	}
	if order.Keyed {
		return client.BeginOptions{Key: order.ID}
	}
	return client.BeginOptions{}
}

func (s *shop) addItem(ctx context.Context, tx *client.Transaction, item orders.Item) (string, error) {
	if item.Via == orders.InnerNode {
		inner, err := s.client.Begin(ctx, btpxml.Atom, client.BeginOptions{Under: new(tx.Context())})
		if err != nil {
			return "", err
		}
		item.Via = orders.Join
		return s.addItem(ctx, inner, item)
	}
	return callService(tx.Bind(ctx), item)
}

// finish makes or repeats an order's last call, as an application does after a restart, and returns what
// it then believes. An order that has a business key is found again by that.
func (s *shop) finish(ctx context.Context, placed orders.Placed) (btp.Outcome, error) {
	order := placed.Order
	tx := s.client.Transaction(placed.TransactionID)
	if order.Keyed {
		again, err := s.client.Begin(ctx, order.Type, beginOptions(order))
		if err != nil {
			return "", err
		}
		if again.ID() != tx.ID() {
			return "", fmt.Errorf("the key %s began a second transaction", order.ID)
		}
	}
	last := order.Calls[len(order.Calls)-1]
	return orders.Believe(last, orders.Request(ctx, tx, last, placed.Inferiors))
}
