package host

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/identifier"
)

// Issuer gives a transaction-identifier with the store's mark, as identifier.StoreKey.TransactionID does, or
// false if the store's key has not been read yet.
type Issuer func(seed string, deadline time.Time) (string, bool)

// NewTransactionID returns the identifier for a node that a workflow is about to start. The result depends on
// the worker, so the caller records it. After false, the caller sleeps and tries again.
//
// A test environment has no store, and gets an identifier with no mark.
func NewTransactionID(ctx workflow.Context, seed string, deadline time.Time) (string, bool) {
	if settings := SettingsOf(ctx); settings != nil && settings.Issue != nil {
		return settings.Issue(seed, deadline)
	}
	return identifier.TransactionID(seed), true
}
