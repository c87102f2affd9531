package gateway

import (
	"context"
	"errors"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// BeganBeforeKeysWereExact tells whether a business key names a transaction of the first two releases. under is the
// CONTEXT of its Superior, or nil.
func (g *Gateway) BeganBeforeKeysWereExact(ctx context.Context, key string, under *btpxml.Message) (bool, error) {
	current, err := g.cachedStore(ctx)
	if err != nil {
		return false, err
	}
	var superior string
	if under != nil {
		superior = under.SuperiorID
	}
	id, err := g.findInexactKey(ctx, current.salt, superior, key)
	return id != "", err
}

// findInexactKey returns the transaction-identifier that the first two releases gave a key, if they have begun that
// transaction. They kept only the text of a key's qualifier, which has no space at its ends and no control character.
func (g *Gateway) findInexactKey(ctx context.Context, salt, superior, key string) (string, error) {
	unmarked, marked := identifier.KeyedTransactionIDs(salt, superior, btpxml.BusinessKey(key).Text())
	for _, id := range []string{unmarked, marked} {
		record, err := g.Load(ctx, identifier.Locate(id))
		switch {
		case errors.Is(err, ErrNotFound):
		case err != nil, record.Node.KeyIsExact:
			return "", err
		default:
			return id, nil
		}
	}
	return "", nil
}

// transactionIDOfKey returns the transaction-identifier that a business key has begun or will begin, under a Superior
// or under none. A key that began a transaction in an earlier release still names that one.
func (g *Gateway) transactionIDOfKey(ctx context.Context, salt, superior, key string) (string, error) {
	if btpxml.BusinessKey(key).Text() != key {
		if id, err := g.findInexactKey(ctx, salt, superior, key); id != "" || err != nil {
			return id, err
		}
	}
	unmarked, marked := identifier.KeyedTransactionIDs(salt, superior, key)
	if _, err := g.locate(ctx, identifier.Locate(unmarked)); !errors.Is(err, ErrNotFound) {
		return unmarked, err
	}
	return marked, nil
}
