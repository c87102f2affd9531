package checkout

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// Activities holds the activities of Saga.
type Activities struct {
	firms *firms
	// cards is the URL of the card service.
	cards string
}

// ReserveStock holds the stock.
func (a *Activities) ReserveStock(ctx context.Context, key string, order Order) (Reservation, error) {
	return a.firms.reserve(ctx, key, order)
}

// RedeemPoints spends the customer's points.
func (a *Activities) RedeemPoints(ctx context.Context, key string, order Order) error {
	return a.firms.redeem(ctx, key, order)
}

// QuoteVan holds a carrier's van.
func (a *Activities) QuoteVan(ctx context.Context, key, carrier, depot string) (Quote, error) {
	return a.firms.quote(ctx, key, carrier, depot)
}

// IssueTicket makes the ticket.
func (a *Activities) IssueTicket(ctx context.Context, key string) (Ticket, error) {
	return a.firms.issue(ctx, key)
}

// Confirm takes what a firm holds.
func (a *Activities) Confirm(ctx context.Context, firm, key string) error {
	err := a.firms.confirm(ctx, firm, key)
	if errors.Is(err, errGone) {
		return refusal("Gone", err.Error())
	}
	return err
}

// Cancel frees what a firm holds, or refunds it.
func (a *Activities) Cancel(ctx context.Context, firm, key string) error {
	return a.firms.cancel(ctx, firm, key)
}

// Authorise holds the money. The service declines a card inside a 200.
func (a *Activities) Authorise(ctx context.Context, key string, order Order) (Payment, error) {
	answer, err := a.post(ctx, "/payments", key, fmt.Sprintf(`{"cents": %d}`, order.Cents))
	if err == nil && answer.Status != "authorised" {
		return Payment{}, refusal("Declined", answer.Message)
	}
	return Payment{ID: answer.ID}, err
}

// Settle captures a payment, or voids it.
func (a *Activities) Settle(ctx context.Context, payment Payment, action string) error {
	_, err := a.post(ctx, "/payments/"+url.PathEscape(payment.ID)+"/"+action, payment.ID+action, "")
	return err
}

func (a *Activities) post(ctx context.Context, path, key, body string) (answer cardAnswer, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, a.cards+path, strings.NewReader(body))
	if err != nil {
		return answer, err
	}
	request.Header.Set("Idempotency-Key", key)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return answer, fmt.Errorf("the card service answered %s", response.Status)
	}
	err = json.NewDecoder(response.Body).Decode(&answer)
	return answer, err
}
