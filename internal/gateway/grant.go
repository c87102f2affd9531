package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

const unmarkedRefusal = "this deferred identifier was made by a client of the first release, so only a request with the token can start " +
	"its transaction: upgrade that client, or have the service reply in the one-shot form"

type authorizedKey struct{}

// Authorized returns the context of an Outside caller that has shown its right to begin transactions.
func Authorized(ctx context.Context) context.Context {
	return context.WithValue(ctx, authorizedKey{}, true)
}

func (g *Gateway) mayBegin(ctx context.Context, access Access) bool {
	return access == Inside || !g.options.RequireAuthorization || ctx.Value(authorizedKey{}) != nil
}

// answerGrantRequest gives a client the right to make deferred identifiers. The reply is a secret, so it
// never goes to a reply-address.
func (g *Gateway) answerGrantRequest(ctx context.Context, access Access, batch *nodeBatch) error {
	refuse := func(why string) error {
		batch.response.Replies = []btpxml.Message{protocol.Fault(btpxml.Message{}, btpxml.FaultStatusRefused, "%s", why)}
		return nil
	}
	if !g.mayBegin(ctx, access) {
		return refuse("a grant needs authorization")
	}
	// A store must not get a salt on a task queue that has no worker, and fetching the policy proves one.
	if _, err := g.Policy(ctx); err != nil {
		return err
	}
	current, err := g.cachedStore(ctx)
	if err != nil {
		return err
	}
	if err := current.namespace.checkRetention(); err != nil {
		return refuse(err.Error())
	}
	batch.response.Replies = []btpxml.Message{current.key.Grant(time.Now(), rand.Text()).Reply()}
	return nil
}

// refuseUnauthorizedStart answers a stranger's messages if they would start a workflow by an identifier
// that anyone could have made, and tells whether it has. The transaction may be real and start later, so
// the answer is never "unknown".
func (g *Gateway) refuseUnauthorizedStart(ctx context.Context, access Access, batch *nodeBatch) (bool, error) {
	if g.mayBegin(ctx, access) || !identifier.StartsWithoutProof(time.Now(), batch.node) {
		return false, nil
	}
	if _, err := g.locate(ctx, batch.node); !errors.Is(err, ErrNotFound) {
		return false, err
	}
	for _, group := range batch.messages {
		for _, m := range group.Members() {
			if m.Kind == btpxml.Enrol {
				batch.response.Answer(m, protocol.Fault(m, btpxml.FaultInvalidSuperior, unmarkedRefusal))
			} else {
				batch.response.Add(protocol.Inaccessible(unmarkedRefusal, m))
			}
		}
	}
	return true, nil
}

// mayStartDeferred tells whether a message is to start the workflow of a deferred transaction. For an
// identifier with no mark, refuseUnauthorizedStart has checked the sender.
func (g *Gateway) mayStartDeferred(ctx context.Context, id string) (bool, error) {
	now := time.Now()
	if !identifier.Startable(now, id) {
		return false, nil
	}
	if identifier.Marked(id) {
		current, err := g.cachedStore(ctx)
		if err != nil || !current.key.Issued(id) {
			return false, err
		}
	}
	if identifier.Premature(now, id) {
		return false, ErrPremature
	}
	return true, nil
}
