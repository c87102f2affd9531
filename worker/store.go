package worker

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/internal/identifier"
)

// testEnvironment is the SDK's TestWorkflowEnvironment, which has no store behind it.
type testEnvironment interface{ IsWorkflowCompleted() bool }

// watchStore keeps the store's key at hand for the workflows of a registry, until stop is called.
func (p *Plugin) watchStore(r Registry) (stop func()) {
	g, err := p.connected()
	if _, testing := r.(testEnvironment); testing || err != nil || p.client == nil {
		return func() {}
	}
	p.watchesStore.Store(true)
	ctx, cancel := context.WithCancel(context.Background())
	go g.WatchStore(ctx)
	return cancel
}

// issue is the host.Issuer.
func (p *Plugin) issue(seed string, deadline time.Time) (string, bool) {
	if !p.watchesStore.Load() {
		return identifier.TransactionID(seed), true
	}
	return p.gateway.Load().IssueCached(seed, deadline)
}
