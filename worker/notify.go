package worker

import (
	"context"

	"github.com/temporal-btp/btp/internal/notify"
)

// watchForAttention notifies of what no running transaction can, until stop is called.
func (p *Plugin) watchForAttention(r Registry) (stop func()) {
	g, err := p.connected()
	if _, testing := r.(testEnvironment); testing || err != nil || p.client == nil || p.policy.Notify == nil {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	go notify.Watch(ctx, g, p.options.Logger)
	return cancel
}
