package gateway

import (
	"context"
	"errors"
	"fmt"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Retry has a node send what it owes now. It also finishes a node whose workflow was terminated.
func (g *Gateway) Retry(ctx context.Context, id string) error {
	return g.applyAction(ctx, id, payload.Request{Retry: true})
}

// RetryTree retries a node, and the inner nodes under it at this coordinator. What holds up the top of a tree is
// often a leaf, and a repeat from above does not hasten an inner node's own.
func (g *Gateway) RetryTree(ctx context.Context, id string) error {
	if err := g.Retry(ctx, id); err != nil {
		return err
	}
	record, err := g.Load(ctx, id)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return g.retryBelow(ctx, record.Node)
}

// RetryInferior has a node run one Inferior's confirm, cancel or undo again, with a new idempotency key. The
// Inferior may belong to any node under this one at this coordinator.
func (g *Gateway) RetryInferior(ctx context.Context, id, inferiorID string) error {
	request := payload.Request{Retry: true, RetryInferior: inferiorID}
	err := g.applyAction(ctx, id, request)
	if !is[*RefusalError](err) {
		return err
	}
	record, loadErr := g.Load(ctx, id)
	if loadErr != nil || record.Node.Find(inferiorID) != nil {
		return err
	}
	for _, branch := range g.Below(ctx, record.Node, maxTreeNodes) {
		if branch.Node != nil && branch.Node.Find(inferiorID) != nil {
			return g.applyAction(ctx, branch.Node.ID, request)
		}
	}
	return err
}

// retryBelow passes over a node whose workflow was ended early, since running it again could cancel it.
func (g *Gateway) retryBelow(ctx context.Context, top *protocol.Node) error {
	unread := 0
	for _, branch := range g.Below(ctx, top, maxTreeNodes) {
		switch {
		case branch.Unread && branch.IsAwaited:
			unread++
		case branch.Node != nil && !branch.Interrupted && branch.Node.View().Allowed.Retry:
			if err := g.Retry(ctx, branch.Node.ID); err != nil {
				return fmt.Errorf("retrying the node below %s: %w", branch.SuperiorID, err)
			}
		}
	}
	if unread > 0 {
		return &RefusalError{fmt.Sprintf(
			"the transaction was retried, but %d of its inner nodes could not be read: retry those by their own IDs", unread)}
	}
	return nil
}
