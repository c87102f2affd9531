package client

import (
	"context"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Extend sets the time limit anew, from now. It lengthens no hold.
//
// It is refused for an inner node, a deferred transaction, and one that has decided or whose final step may have
// run. A service that speaks BTP keeps the limit in the CONTEXT that it was given, so a later limit is also refused
// while such a service has yet to vote.
func (t *Transaction) Extend(ctx context.Context, timeLimit time.Duration) error {
	deadline := time.Now().Add(timeLimit)
	if _, err := t.request(ctx, protocol.ExtendRequest(timeLimit), btp.All()); err != nil {
		return err
	}
	t.extendedTo.Store(&deadline)
	return nil
}
