package payload

import (
	"context"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// Settings is what callers elsewhere need to know of a worker's configuration.
type Settings struct {
	Home       protocol.Home `json:"home"`
	AllowPeers []string      `json:"allowPeers,omitempty"`
	// SignsNotices says that the worker has a secret, without which it can post no outcome.
	SignsNotices bool `json:"signsNotices,omitempty"`
	// Services is what the worker's catalogue says of each service.
	Services steps.Services `json:"services,omitempty"`
}

// Policy is Settings, ready to check addresses.
type Policy struct {
	Settings
	Peers *carrier.Peers
	// Notify makes one attempt to post an Event. Only a worker that has a URL to notify sets it.
	Notify func(context.Context, Event) error
	// PostOutcome makes one attempt to post an OutcomeNotice. A worker sets it if it SignsNotices.
	PostOutcome func(context.Context, OutcomeNotice) error
}

// NewPolicy fails if AllowPeers cannot be read.
func NewPolicy(s Settings) (Policy, error) {
	peers, err := carrier.NewPeers(s.AllowPeers)
	if err != nil {
		return Policy{}, fmt.Errorf("allowed peers: %w", err)
	}
	return Policy{Settings: s, Peers: peers}, nil
}

// Own tells whether an address is this coordinator's.
func (p Policy) Own(a btpxml.Address) bool {
	return slices.ContainsFunc(p.Home.Addresses, func(own btpxml.Address) bool {
		return own.Binding == a.Binding && own.Location == a.Location
	})
}

// Check says why messages may not be sent to one of the addresses. Only a trusted caller, one with
// access to Temporal, may name the temporal binding.
func (p Policy) Check(trusted bool, addresses ...btpxml.Address) error {
	for _, a := range addresses {
		inside := a.Binding == btpxml.BindingTemporal
		if (inside && trusted) || (!inside && p.Own(a)) {
			continue
		}
		if err := p.Peers.Check(a); err != nil {
			return err
		}
	}
	return nil
}

// Usable returns those of a peer's alternative addresses that pass Check. One is enough, so it fails only
// if there were some and none is left.
func (p Policy) Usable(trusted bool, alternatives []btpxml.Address) ([]btpxml.Address, error) {
	var usable []btpxml.Address
	var refusal error
	for _, a := range alternatives {
		if err := p.Check(trusted, a); err != nil {
			refusal = err
		} else {
			usable = append(usable, a)
		}
	}
	if len(usable) > 0 {
		return usable, nil
	}
	return alternatives, refusal
}
