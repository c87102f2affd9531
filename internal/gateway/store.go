package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
)

// keyWait is how long workflow code waits for a worker's first reading of the key. It is well within the
// second after which the SDK suspects a deadlock.
const keyWait = 200 * time.Millisecond

// store is what identifies the place where a task queue's nodes are kept.
//
// Its root is a random salt, the input of the workflow btp.Salt/QUEUE. That workflow stays open so that
// retention never takes it, and it lives and dies with the nodes: an empty data folder or another
// namespace has another salt, and a backup has the same one.
type store struct {
	salt string
	key  identifier.StoreKey
	// runID is the run that the salt was read from.
	runID     string
	namespace namespace
}

// storeCache holds the store as it was last read, so that issuing an identifier costs no call to Temporal.
type storeCache struct {
	mu      sync.Mutex
	last    store
	expires time.Time
}

func (c *storeCache) get() store {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.last
}

func (c *storeCache) set(s store) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = s
	c.expires = time.Now().Add(settingsLifetime)
}

// claimRenewal tells one caller to read the store again, while the others go on with what they have.
func (c *storeCache) claimRenewal() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().Before(c.expires) {
		return false
	}
	c.expires = time.Now().Add(settingsLifetime)
	return true
}

// cachedStore returns the store for issuing identifiers, and gives it a salt if it has none. An outdated
// key does no harm here: its identifiers work, and if one goes missing it counts as another store's.
func (g *Gateway) cachedStore(ctx context.Context) (store, error) {
	last := g.store.get()
	if last.salt != "" && !g.store.claimRenewal() {
		return last, nil
	}
	current, err := g.readStore(ctx, true)
	if err != nil && last.salt != "" {
		return last, nil
	}
	return current, err
}

// readStore reads the store afresh, and repairs its salt's workflow. Unless create is set, a store with no
// salt is left so, and has the zero key.
func (g *Gateway) readStore(ctx context.Context, create bool) (store, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	last := g.store.get()
	described, err := g.describeNamespace(ctx)
	if err != nil {
		return store{}, err
	}
	current := store{namespace: described}
	at, err := g.describe(ctx, g.saltID(), payload.SaltWorkflow)
	switch missing := errors.Is(err, ErrNotFound); {
	case missing && last.salt != "" && described.id != "" && described.id == last.namespace.id:
		// Only the workflow was deleted. In another namespace the old salt would claim identifiers whose
		// records are elsewhere.
		at, err = g.startSalt(ctx, last.salt)
	case missing && create:
		at, err = g.startSalt(ctx, rand.Text())
	case missing:
		return current, nil
	}
	current.salt = last.salt
	if err == nil && at.RunID != last.runID {
		current.salt, err = g.readSalt(ctx, at)
	}
	if err == nil && !at.Running {
		_, err = g.startSalt(ctx, current.salt) // it was terminated, and retention would delete it
	}
	if err != nil {
		// The cause is not wrapped: its ErrNotFound would pass for that of a node.
		return store{}, fmt.Errorf("reading the store's key from %s: %s", g.saltID(), err.Error())
	}
	current.key = identifier.NewStoreKey(current.salt)
	current.runID = at.RunID
	if last.salt != "" && last.salt != current.salt {
		g.options.Logger.Error("the store has been replaced: its key differs from the one that this process has used",
			"was", last.key.Tag(), "is", current.key.Tag())
	}
	g.store.set(current)
	return current, nil
}

func (g *Gateway) saltID() string { return payload.SaltWorkflow + "/" + g.options.TaskQueue }

// startSalt returns the salt's running workflow, which is another process's if that came first.
func (g *Gateway) startSalt(ctx context.Context, salt string) (Run, error) {
	_, err := g.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: g.saltID(), TaskQueue: g.options.TaskQueue, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		StaticSummary: "Holds the secret by which the coordinator knows its own transactions. Leave it running.",
	}, payload.SaltWorkflow, salt)
	if err != nil {
		return Run{}, err
	}
	return g.describe(ctx, g.saltID(), payload.SaltWorkflow)
}

// readSalt reads the workflow's input, which takes no worker. It asks one only if the gateway lacks the
// client's codec.
func (g *Gateway) readSalt(ctx context.Context, at Run) (salt string, err error) {
	events := g.client.GetWorkflowHistory(ctx, at.WorkflowID, at.RunID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	if !events.HasNext() {
		return "", errors.New("its history is empty")
	}
	first, err := events.Next()
	if err != nil {
		return "", err
	}
	input := first.GetWorkflowExecutionStartedEventAttributes().GetInput()
	if g.ConverterFor(at.WorkflowID).FromPayloads(input, &salt) != nil {
		err = query(ctx, g, at.WorkflowID, at.RunID, payload.QueryState, &salt)
	}
	if err == nil && salt == "" {
		err = errors.New("it holds no salt")
	}
	return salt, err
}

// WatchStore keeps the store's key at hand for IssueCached, and its workflow open, until ctx ends. It logs
// trouble once for as long as that lasts.
func (g *Gateway) WatchStore(ctx context.Context) {
	logged := false
	for retry := firstPause; ; retry = min(2*retry, settingsLifetime) {
		interval := retry
		current, err := g.readStore(ctx, true)
		if err == nil {
			interval = settingsLifetime
			err = current.namespace.checkRetention()
		}
		if err == nil {
			logged = false
		} else if !logged && ctx.Err() == nil && interval >= time.Second {
			g.options.Logger.Warn("the store failed its check", "error", err)
			logged = true
		}
		if err == nil {
			_, _ = g.HasSearchAttribute(ctx) // a search also finds the nodes that begin without it
		}
		if pause(ctx, interval) != nil {
			return
		}
	}
}

// IssueCached is identifier.StoreKey.TransactionID for workflow code, which must not wait for Temporal. It
// gives false until WatchStore has read the key.
func (g *Gateway) IssueCached(seed string, deadline time.Time) (string, bool) {
	for giveUp := time.Now().Add(keyWait); time.Now().Before(giveUp); time.Sleep(firstPause) {
		if last := g.store.get(); last.salt != "" {
			return last.key.TransactionID(seed, deadline), true
		}
	}
	return "", false
}
