package checkout

import (
	"context"
	"errors"
	"fmt"

	"github.com/temporal-btp/btp/workflows"
)

// Steps holds the activities of Checkout. The card needs none: it is in services.yaml.
type Steps struct{ firms *firms }

// Parcel asks one carrier to fetch the stock.
type Parcel struct {
	Carrier string
	Stock   workflows.Ref[Reservation]
}

// Reserve holds the stock.
func (s *Steps) Reserve(ctx context.Context, in workflows.PrepareInput[Order]) (Reservation, error) {
	return s.firms.reserve(ctx, in.ID, in.Data)
}

// Commit takes the stock. If that has gone, the outcome is mixed and an operator hears of it.
func (s *Steps) Commit(ctx context.Context, in workflows.ConfirmInput[Order, Reservation]) error {
	err := s.firms.confirm(ctx, warehouse, in.ID)
	if errors.Is(err, errGone) {
		return fmt.Errorf("%w: %w", workflows.ErrHazard, err)
	}
	return err
}

// Release frees the stock.
func (s *Steps) Release(ctx context.Context, in workflows.CancelInput[Order, Reservation]) error {
	return s.firms.cancel(ctx, warehouse, in.ID)
}

// Redeem spends the customer's points.
func (s *Steps) Redeem(ctx context.Context, in workflows.PrepareInput[Order]) (int, error) {
	return in.Data.Points, s.firms.redeem(ctx, in.ID, in.Data)
}

// Refund gives the points back.
func (s *Steps) Refund(ctx context.Context, in workflows.CancelInput[Order, int]) error {
	return s.firms.cancel(ctx, loyalty, in.ID)
}

// Quote holds a carrier's van, from the depot that has the stock.
func (s *Steps) Quote(ctx context.Context, in workflows.PrepareInput[Parcel]) (Quote, error) {
	stock, err := in.Data.Stock.Offer(in.Earlier)
	if err != nil {
		return Quote{}, refusal("NoStock", "there is nothing to fetch")
	}
	return s.firms.quote(ctx, in.ID, in.Data.Carrier, stock.Depot)
}

// Ship books the van.
func (s *Steps) Ship(ctx context.Context, in workflows.ConfirmInput[Parcel, Quote]) error {
	return s.firms.confirm(ctx, in.Data.Carrier, in.ID)
}

// Drop frees the van.
func (s *Steps) Drop(ctx context.Context, in workflows.CancelInput[Parcel, Quote]) error {
	return s.firms.cancel(ctx, in.Data.Carrier, in.ID)
}

// Issue makes the ticket.
func (s *Steps) Issue(ctx context.Context, in workflows.PrepareInput[Order]) (Ticket, error) {
	return s.firms.issue(ctx, in.ID)
}
