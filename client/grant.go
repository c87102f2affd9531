package client

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
)

// noGrantLifetime is how long a client remembers that its coordinator gives no grants.
const noGrantLifetime = time.Minute

// grantCache holds the coordinator's permission to make deferred identifiers. One grant serves for ten
// minutes or more, so a deferred Begin seldom makes a request.
type grantCache struct {
	mu    sync.Mutex
	grant identifier.Grant
	// noneUntil is set if the coordinator answered without a grant, as the first release and btptest do.
	noneUntil time.Time
}

// issue returns a deferred identifier, or false if a grant has to be fetched first.
func (g *grantCache) issue(kind btpxml.TransactionType, deadline time.Time) (string, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.grant.Allows(deadline):
		return g.grant.TransactionID(rand.Text(), kind, deadline), true
	case time.Now().Before(g.noneUntil):
		return identifier.DeferredTransactionID(rand.Text(), kind, deadline), true
	default:
		return "", false
	}
}

// keep takes the reply to a request for a grant.
func (g *grantCache) keep(reply btpxml.Message) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if grant, ok := identifier.GrantIn(reply); ok {
		g.grant = grant
	} else {
		g.noneUntil = time.Now().Add(noGrantLifetime)
	}
}

// forget drops the grant, which may be that of a store that has since been replaced.
func (g *grantCache) forget() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.grant = identifier.Grant{}
}

// deferredID returns the identifier of a new deferred transaction, whose time limit counts from now.
func (c *Client) deferredID(ctx context.Context, kind btpxml.TransactionType, limit time.Duration) (string, error) {
	// The identifier holds whole seconds, so the limit is rounded up.
	deadline := func() time.Time { return time.Now().Add(limit + time.Second - 1) }
	if id, ok := c.grants.issue(kind, deadline()); ok {
		return id, nil
	}
	request := btpxml.Message{Kind: btpxml.RequestStatus, TargetID: identifier.GrantTarget}
	replies, err := c.send(ctx, func() []btpxml.Message { return []btpxml.Message{request} })
	if err == nil {
		err = btp.ReplyError(request.Kind, last(replies))
	}
	if err != nil {
		return "", err
	}
	c.grants.keep(last(replies))
	if id, ok := c.grants.issue(kind, deadline()); ok {
		return id, nil
	}
	return "", errors.New("btp: this machine's clock is too far ahead of the coordinator's to begin a deferred transaction")
}
