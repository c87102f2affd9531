package apiclient

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/steps"
)

// Begin begins a transaction. It repeats the request, so one that makes anything happen needs a key.
func (c *Client) Begin(ctx context.Context, body api.BeginRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, "/transactions", body)
}

// Status reads a transaction.
func (c *Client) Status(ctx context.Context, id string) (*api.Transaction, error) {
	return decodeTransaction(c.send(ctx, request{method: http.MethodGet, path: api.TransactionPath(id, "")}))
}

// TakeReplies hands in the values of BTP-Reply headers.
func (c *Client) TakeReplies(ctx context.Context, id string, body api.RepliesRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "replies"), body)
}

// Prepare waits for the offers.
func (c *Client) Prepare(ctx context.Context, id string, body api.PrepareRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "prepare"), body)
}

// Confirm waits for the outcome.
func (c *Client) Confirm(ctx context.Context, id string, body api.ConfirmRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "confirm"), body)
}

// Cancel waits for the outcome, or drops Inferiors from a cohesion.
func (c *Client) Cancel(ctx context.Context, id string, body api.CancelRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "cancel"), body)
}

// Report says what state an Inferior's hold is in.
func (c *Client) Report(ctx context.Context, id string, body steps.Report) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "report"), body)
}

// Extend sets the time limit anew.
func (c *Client) Extend(ctx context.Context, id string, body api.ExtendRequest) (*api.Transaction, error) {
	return postUntilKnown(ctx, c, api.TransactionPath(id, "extend"), body)
}

// Retry has a transaction send what it owes now.
func (c *Client) Retry(ctx context.Context, id string, body api.RetryRequest) (*api.Transaction, error) {
	return decodeTransaction(postOnce(ctx, c, api.TransactionPath(id, "retry"), body))
}

// Resolve records that a person has dealt with trouble.
func (c *Client) Resolve(ctx context.Context, id string, body api.ResolveRequest) (*api.Transaction, error) {
	return decodeTransaction(postOnce(ctx, c, api.TransactionPath(id, "resolve"), body))
}

// Export returns a node-state document.
func (c *Client) Export(ctx context.Context, id string, body api.ExportRequest) ([]byte, error) {
	return postOnce(ctx, c, api.TransactionPath(id, "export"), body)
}

// Import continues a node from its document.
func (c *Client) Import(ctx context.Context, document []byte, force bool) (*api.Transaction, error) {
	query := url.Values{"force": {strconv.FormatBool(force)}}
	return decodeTransaction(c.send(ctx, request{method: http.MethodPost, path: "/import", query: query, mediaType: "application/xml", body: document}))
}

// List returns one page of transactions.
func (c *Client) List(ctx context.Context, f listing.Filter) (listing.Page, error) {
	return decode[listing.Page](c.send(ctx, request{method: http.MethodGet, path: "/transactions", query: api.ListQuery(f)}))
}

func postOnce[T any](ctx context.Context, c *Client, path string, body T) ([]byte, error) {
	call, err := postJSON(path, body)
	if err != nil {
		return nil, err
	}
	return c.send(ctx, call)
}

func postUntilKnown[T any](ctx context.Context, c *Client, path string, body T) (*api.Transaction, error) {
	call, err := postJSON(path, body)
	if err != nil {
		return nil, err
	}
	return decodeTransaction(c.sendUntilKnown(ctx, call))
}
