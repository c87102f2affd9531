package worker

import (
	"context"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Replies that no node stores are tried for about half a minute. A requester without one asks again.
const (
	forwardAttempts = 6
	maxForwarding   = 1000
)

// outbound holds a Plugin's carriers.
type outbound struct {
	plugin     *Plugin
	http       *carrier.HTTP
	carriers   map[string]carrier.Carrier
	forwarding chan struct{}
}

func newOutbound(p *Plugin) *outbound {
	proxy, _ := carrier.ParseProxy(p.options.PeerProxy) // a wrong one keeps the worker from starting
	o := &outbound{
		plugin: p,
		http: carrier.NewHTTP(carrier.HTTPOptions{
			Peers: p.policy.Peers, TLS: p.options.PeerTLS, Credentials: p.options.PeerCredentials, Access: p.options.PeerAccess, Proxy: proxy,
		}),
		forwarding: make(chan struct{}, maxForwarding),
	}
	o.carriers = map[string]carrier.Carrier{btpxml.BindingHTTP: o, btpxml.BindingTemporal: o}
	return o
}

// Carry picks the way to an address. Nodes of this coordinator reach one another without the network.
func (o *outbound) Carry(ctx context.Context, to btpxml.Address, messages []btpxml.Message) ([]btpxml.Message, error) {
	if to.Binding == btpxml.BindingHTTP && !o.plugin.policy.Own(to) {
		return o.http.Carry(ctx, to, messages)
	}
	g, err := o.plugin.connected()
	switch {
	case err != nil:
		return nil, err
	case to.Binding == btpxml.BindingHTTP:
		return g.Exchange(ctx, gateway.Outside, messages...)
	default:
		return g.Carry(ctx, to, messages)
	}
}

func (o *outbound) forward(send protocol.Send) {
	select {
	case o.forwarding <- struct{}{}:
	default:
		o.plugin.options.Logger.Warn("too many replies are waiting for their reply-addresses; one is dropped")
		return
	}
	go func() {
		defer func() { <-o.forwarding }()
		for attempt := range forwardAttempts {
			time.Sleep((1<<attempt - 1) * time.Second / 2)
			if _, err := carrier.Deliver(context.Background(), o.carriers, send.To, []btpxml.Message{send.Message}); err == nil {
				return
			}
		}
	}()
}
