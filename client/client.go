package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/sdkprivate"
)

// Client talks to one coordinator. It is safe for concurrent use.
type Client struct {
	link   link
	grants *grantCache
}

// link is a way to reach a coordinator.
type link interface {
	stepsLink
	// exchange's error wraps a *btp.RefusedError if repeating the messages cannot help.
	exchange(ctx context.Context, messages ...btpxml.Message) ([]btpxml.Message, error)
	// home returns the addresses at which peers reach the coordinator.
	home(ctx context.Context) ([]btpxml.Address, error)
	status(ctx context.Context, id string) (btp.Status, error)
}

// Options configures New.
type Options struct {
	// TaskQueue is that of the workers which have the plugin. The default is "btp", as for temporal-btp serve.
	TaskQueue string
	// DataConverter defaults to the Temporal client's. Set it only if that client is a wrapper of your own.
	DataConverter converter.DataConverter
}

// New returns a Client that goes through Temporal.
func New(c sdkclient.Client, o Options) *Client {
	if o.DataConverter == nil {
		o.DataConverter = sdkprivate.ConverterOf(c)
	}
	return &Client{grants: &grantCache{}, link: temporalLink{
		gateway:       gateway.New(c, gateway.Options{TaskQueue: o.TaskQueue, DataConverter: o.DataConverter}),
		dataConverter: o.DataConverter, propagators: sdkprivate.PropagatorsOf(c),
	}}
}

// StrictTransport returns a RoundTripper for calls to services. A request whose context came from
// Transaction.Bind, or belongs to an activity in a transaction, carries the CONTEXT, and the service's
// reply goes to the transaction. A 2xx response with no BTP reply is an error. A nil base is
// http.DefaultTransport.
//
// A failed call that may have left work behind cancels an atom, unless it has an Idempotency-Key and a
// repeat proves that the service honours it. In an activity, every call has such a key by default.
func StrictTransport(base http.RoundTripper) http.RoundTripper {
	return propagation.StrictTransport(base)
}

// Transport is StrictTransport for services that may send no BTP reply. It cannot tell when a gateway
// has removed one, so the transaction may confirm without that work, and need attention later.
//
// Deprecated: Use [StrictTransport], and have every service that takes part send its reply.
func Transport(base http.RoundTripper) http.RoundTripper { return propagation.Transport(base) }

type temporalLink struct {
	gateway       *gateway.Gateway
	dataConverter converter.DataConverter
	propagators   []workflow.ContextPropagator
}

func (l temporalLink) exchange(ctx context.Context, messages ...btpxml.Message) ([]btpxml.Message, error) {
	replies, err := l.gateway.Exchange(ctx, gateway.Inside, messages...)
	if errors.Is(err, gateway.ErrTooLarge) || errors.Is(err, gateway.ErrPremature) {
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	return replies, err
}

func (l temporalLink) home(ctx context.Context) ([]btpxml.Address, error) {
	policy, err := l.gateway.Policy(ctx)
	return policy.Home.Addresses, err
}

func (l temporalLink) status(ctx context.Context, id string) (btp.Status, error) {
	record, err := l.gateway.Observe(ctx, id)
	if errors.Is(err, gateway.ErrNotFound) {
		return btp.Status{}, &btp.RefusedError{Fault: btpxml.FaultUnknownTransaction, Text: err.Error()}
	}
	if err != nil {
		return btp.Status{}, fmt.Errorf("btp: %w", err)
	}
	return record.Status(), nil
}
