package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
	"github.com/temporal-btp/btp/workflows"
)

// stepsLink is the part of a link that takes Inferiors which are made of steps. Its calls repeat their requests until
// the answer is known, and fail with a *btp.RefusedError or btp.ErrNotKnown.
type stepsLink interface {
	// beginSteps takes a request with a Key. It may leave its Then for the caller to ask.
	beginSteps(ctx context.Context, request begin.Request) (gateway.Begun, error)
	// enlist adds nothing for a key that it has been given before.
	enlist(ctx context.Context, id string, inferiors []steps.Inferior, key string) ([]string, error)
	report(ctx context.Context, id string, report steps.Report) error
	// converter is the one that the activities' workers have.
	converter() converter.DataConverter
}

// beginSteps begins a transaction with Participants.
func (c *Client) beginSteps(ctx context.Context, request begin.Request, participants []workflows.Participant) (*Transaction, error) {
	inferiors, bind, err := workflows.Describe(c.link.converter(), participants)
	if err != nil {
		return nil, err
	}
	request.Inferiors = inferiors
	begun, err := c.link.beginSteps(ctx, request)
	if err != nil {
		return nil, err
	}
	bind(begun.Added)
	tx := c.transaction(begun.TransactionID, begun.Context)
	tx.confirmedAtStart = begun.Status != nil && begun.Status.Outcome == btp.Confirmed
	return tx, nil
}

// Add adds Participants to the transaction, all or none, and returns their inferior-identifiers. Their activities get
// the values that the Temporal client's context propagators take from ctx. A Deferred transaction takes none.
//
// After btp.ErrNotKnown they may have been added, so cancel the transaction, or look in its Status.
func (t *Transaction) Add(ctx context.Context, participants ...workflows.Participant) ([]string, error) {
	if t.deferred {
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: "a deferred transaction takes no Participants"}
	}
	inferiors, bind, err := workflows.Describe(t.client.link.converter(), participants)
	if err != nil || len(inferiors) == 0 {
		return nil, err
	}
	ids, err := t.client.link.enlist(ctx, t.ID(), inferiors, rand.Text())
	if err != nil {
		return nil, err
	}
	bind(ids)
	return ids, nil
}

func (l temporalLink) converter() converter.DataConverter { return l.dataConverter }

func (l temporalLink) beginSteps(ctx context.Context, request begin.Request) (begun gateway.Begun, _ error) {
	err := repeat(ctx, func() (err error) {
		begun, err = l.gateway.BeginSteps(ctx, gateway.Inside, request)
		return asRefusal(err)
	})
	if errors.Is(err, btp.ErrNotKnown) && begun.ID != "" {
		err = fmt.Errorf("%w; the transaction would be %s", err, begun.ID)
	}
	return begun, err
}

func (l temporalLink) enlist(ctx context.Context, id string, inferiors []steps.Inferior, key string) (ids []string, _ error) {
	header, err := l.headerOf(ctx)
	if err != nil {
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	for at, inferior := range inferiors {
		if inferior.Activities != nil {
			own := *inferior.Activities
			own.Header = header
			inferiors[at].Activities = &own
		}
	}
	err = repeat(ctx, func() (err error) {
		ids, err = l.gateway.Enlist(ctx, gateway.Inside, id, inferiors, key)
		return asRefusal(err)
	})
	return ids, err
}

// headerOf returns what the client's context propagators take from a ctx, or nil if it has none.
func (l temporalLink) headerOf(ctx context.Context) (steps.Header, error) {
	if len(l.propagators) == 0 {
		return nil, nil
	}
	written := headerWriter{}
	for _, propagator := range l.propagators {
		if err := propagator.Inject(ctx, written); err != nil {
			return nil, fmt.Errorf("a context propagator failed: %w", err)
		}
	}
	return payload.HeaderFrom(written)
}

type headerWriter map[string]*commonpb.Payload

func (w headerWriter) Set(key string, value *commonpb.Payload) { w[key] = value }

// asRefusal returns a *btp.RefusedError for an error of the gateway that no repeat can mend, and any other as it is.
func asRefusal(err error) error {
	_, refused := errors.AsType[*gateway.RefusalError](err)
	_, wrong := errors.AsType[*strictjson.Error](err)
	switch {
	case errors.Is(err, gateway.ErrNotFound):
		return &btp.RefusedError{Fault: btpxml.FaultUnknownTransaction, Text: err.Error()}
	case refused, wrong, errors.Is(err, gateway.ErrTooLarge), errors.Is(err, gateway.ErrPremature):
		return &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	default:
		return err
	}
}
