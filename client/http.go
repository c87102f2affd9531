package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/protocol"
)

// HTTPOptions configures NewHTTP.
type HTTPOptions struct {
	// Token is the coordinator's bearer token, if it has one.
	Token string
	// Client makes the requests, for custom TLS or a proxy.
	Client *http.Client
	// PeerURL is where services reach the coordinator, if not at the client's URL. Only deferred
	// transactions need it, since the client writes their CONTEXT.
	PeerURL string
	// APIURL is where the coordinator's JSON API is, without /api/v1. Only Participants need it. The default is the
	// client's URL without its final /btp.
	APIURL string
}

// NewHTTP returns a Client for the coordinator at a URL such as http://127.0.0.1:7280/btp.
func NewHTTP(coordinator string, o HTTPOptions) (*Client, error) {
	address := btpxml.HTTPAddress(coordinator)
	if err := (*carrier.Peers)(nil).Check(address); err != nil {
		return nil, fmt.Errorf("btp: the coordinator's URL: %w", err)
	}
	options := carrier.HTTPOptions{Client: o.Client}
	if u, err := url.Parse(coordinator); err == nil && o.Token != "" {
		options.Credentials = map[string]string{u.Host: "Bearer " + o.Token}
	}
	jsonAPI := &apiclient.Client{
		BaseURL: strings.TrimSuffix(cmp.Or(o.APIURL, strings.TrimSuffix(coordinator, "/btp")), "/"),
		Token:   o.Token, Transport: http.DefaultTransport,
	}
	if o.Client != nil && o.Client.Transport != nil {
		jsonAPI.Transport = o.Client.Transport
	}
	return &Client{grants: &grantCache{}, link: httpLink{
		carrier: carrier.NewHTTP(options), address: address, public: btpxml.HTTPAddress(cmp.Or(o.PeerURL, coordinator)),
		api: jsonAPI,
	}}, nil
}

type httpLink struct {
	carrier         *carrier.HTTP
	address, public btpxml.Address
	api             *apiclient.Client
}

func (l httpLink) exchange(ctx context.Context, messages ...btpxml.Message) ([]btpxml.Message, error) {
	receipt, needsReceipt := receiptRequest(messages)
	if needsReceipt {
		messages = append(slices.Clip(messages), receipt)
	}
	replies, err := l.carrier.Carry(propagation.Without(ctx), l.address, messages)
	status, answered := errors.AsType[*carrier.StatusError](err)
	if answered && status.Code < http.StatusInternalServerError &&
		status.Code != http.StatusTooManyRequests && status.Code != http.StatusRequestTimeout {
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: status.Error()}
	}
	if err != nil {
		return nil, err
	}
	if err := checkAnswers(messages, replies); err != nil {
		return nil, err
	}
	if needsReceipt && last(replies).Kind == btpxml.Status {
		replies = replies[:len(replies)-1]
	}
	return replies, nil
}

func (l httpLink) home(context.Context) ([]btpxml.Address, error) {
	return []btpxml.Address{l.public}, nil
}

// status gives what BTP's own messages tell: the state, and each Inferior's status and offer.
func (l httpLink) status(ctx context.Context, id string) (btp.Status, error) {
	requests := []btpxml.Message{{Kind: btpxml.RequestInferiorStatuses, TargetID: id}, {Kind: btpxml.RequestStatus, TargetID: id}}
	replies, err := l.exchange(ctx, requests...)
	if err != nil {
		return btp.Status{}, fmt.Errorf("btp: %w", err)
	}
	replies = append(slices.Clip(replies), make([]btpxml.Message, len(requests))...)
	for at, request := range requests {
		if err := btp.ReplyError(request.Kind, replies[at]); err != nil {
			return btp.Status{}, err
		}
	}
	status := btp.Status{ID: identifier.Locate(id), State: replies[1].State, Inferiors: protocol.InferiorsIn(replies[0])}
	status.Attention = protocol.AttentionIn(replies[1])
	status.Need = protocol.NeedIn(status.Attention)
	status.Reason = protocol.ReasonIn(replies[1].Qualifiers)
	status.Outcome = protocol.OutcomeIn(status.State)
	return status, nil
}
