package apiclient

import (
	"context"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/steps"
)

// Enlist adds Inferiors. The same list with the same key adds nothing, so the request is repeated.
func (c *Client) Enlist(ctx context.Context, id string, inferiors []steps.Inferior, key string) (*api.Transaction, error) {
	call, err := postJSON(api.TransactionPath(id, "inferiors"), map[string][]steps.Inferior{"inferiors": inferiors})
	if err != nil {
		return nil, err
	}
	call.idempotencyKey = key
	return decodeTransaction(c.sendUntilKnown(ctx, call))
}
