package supplychain

import (
	"context"
	"database/sql"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

// SupplierNode is the name of the supplier's Sub-coordinator.
const SupplierNode = "Supply"

const compensated = "was placed; kept on file"

func parts(orderID, day string) stage.Entry {
	return stage.Entry{ID: orderID, Firm: "Order book", Item: "parts for " + day, Price: 8400 * stage.Dollar}
}

// lorry is filed under the number of the order that it carries.
func lorry(orderID, day string) stage.Entry {
	return stage.Entry{ID: "for " + orderID, Firm: "Shipper", Item: "lorry on " + day, Price: 350 * stage.Dollar}
}

// openSupplier starts a service that does not hold orders back. Each is placed, for all of the firm to
// see and act on, before the outcome is known. So Cancel cannot undo it, and compensates instead.
func openSupplier(ctx context.Context, s *stage.Stage, lorries map[string]int) (*stage.Service[string], error) {
	orders, err := stage.Open(ctx, s, participant.Config[string]{
		Name: "Order book",
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) (participant.Offer, error) {
			entry := parts(w.ID, w.Data)
			entry.State = stage.Placed
			return participant.Offer{Qualifiers: entry.Terms()}, stage.Write(ctx, tx, entry)
		},
		Confirm: stage.MarkAs[string](stage.Confirmed),
		Cancel: func(ctx context.Context, tx *sql.Tx, w *participant.Work[string]) error {
			return stage.Mark(ctx, tx, w.ID, stage.Cancelled, compensated)
		},
	})
	if err != nil {
		return nil, err
	}
	shipper, err := openShipper(ctx, s, lorries)
	if err != nil {
		return nil, err
	}
	orders.Handle(func(ctx context.Context, day string, _ ...participant.Option) (order participant.Work[string], err error) {
		customer, ok := participant.Context(ctx)
		if !ok {
			return order, participant.ErrNoTransaction
		}
		supply, err := s.BTP.Begin(ctx, btpxml.Atom, client.BeginOptions{Name: SupplierNode, Under: &customer})
		if err != nil {
			return order, err
		}
		if order, err = orders.Join(supply.Bind(ctx), day); err != nil {
			return order, err
		}
		_, err = stage.Call(supply.Bind(ctx), shipper.URL, delivery{OrderID: order.ID, Day: day})
		return order, err
	})
	return orders, nil
}

type delivery struct{ OrderID, Day string }

// openShipper starts a service that enrols at once, but looks for a lorry only when PREPARE comes.
func openShipper(ctx context.Context, s *stage.Stage, lorries map[string]int) (*stage.Service[delivery], error) {
	mark := func(state stage.State) stage.Callback[delivery] {
		return func(ctx context.Context, tx *sql.Tx, w *participant.Work[delivery]) error {
			return stage.Mark(ctx, tx, lorry(w.Data.OrderID, w.Data.Day).ID, state, "")
		}
	}
	shipper, err := stage.Open(ctx, s, participant.Config[delivery]{
		Name: "Shipper",
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[delivery]) (participant.Offer, error) {
			entry := lorry(w.Data.OrderID, w.Data.Day)
			entry.State = stage.Held
			return participant.Offer{Qualifiers: entry.Terms()}, stage.Reserve(ctx, tx, entry, lorries[w.Data.Day])
		},
		Confirm: mark(stage.Confirmed),
		Cancel:  mark(stage.Cancelled),
	})
	if err == nil {
		shipper.Handle(shipper.Enrol)
	}
	return shipper, err
}
