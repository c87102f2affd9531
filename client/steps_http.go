package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// BTP's own messages cannot describe steps, so over HTTP they go through the coordinator's JSON API.

func (httpLink) converter() converter.DataConverter { return converter.GetDefaultDataConverter() }

// beginSteps leaves the request's Then to the caller, who needs the transaction-identifier whatever the outcome.
func (l httpLink) beginSteps(ctx context.Context, request begin.Request) (gateway.Begun, error) {
	body := api.BeginRequest{Input: request.Input, Key: request.Key}
	body.Then = ""
	err := checkSendable(request.Inferiors)
	if err == nil && len(request.Qualifiers) > 0 {
		err = errors.New("over HTTP, Qualifiers cannot go with Participants: begin without those, and Add them")
	}
	if err == nil && request.Under != nil {
		body.Under, err = view.ContextHeader(*request.Under)
	}
	if err != nil {
		return gateway.Begun{}, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	tx, err := l.api.Begin(propagation.Without(ctx), body)
	if err := checkAdded(tx, err, request.Inferiors); err != nil {
		return gateway.Begun{}, err
	}
	header := http.Header{}
	header.Set(propagation.ContextHeader, tx.Context)
	contexts, err := propagation.ReadHeader(header, propagation.ContextHeader)
	if err != nil || len(contexts) != 1 {
		return gateway.Begun{}, fmt.Errorf("%w: %s has begun, and its CONTEXT cannot be read", btp.ErrNotKnown, tx.ID)
	}
	return gateway.Begun{ID: tx.ID, TransactionID: tx.TransactionID, Context: contexts[0], Added: tx.Added}, nil
}

func (l httpLink) enlist(ctx context.Context, id string, inferiors []steps.Inferior, key string) ([]string, error) {
	if err := checkSendable(inferiors); err != nil {
		return nil, &btp.RefusedError{Fault: btpxml.FaultGeneral, Text: err.Error()}
	}
	tx, err := l.api.Enlist(propagation.Without(ctx), id, inferiors, key)
	if err := checkAdded(tx, err, inferiors); err != nil {
		return nil, err
	}
	return tx.Added, nil
}

func checkSendable(inferiors []steps.Inferior) error {
	if at := slices.IndexFunc(inferiors, func(i steps.Inferior) bool { return i.Activities != nil }); at >= 0 {
		return fmt.Errorf("%q has activities, which can be named only through Temporal: use client.New", inferiors[at].Name)
	}
	return nil
}

// checkAdded turns the API's answer to a request that adds Inferiors into one of this package's errors, or nil.
func checkAdded(tx *api.Transaction, err error, inferiors []steps.Inferior) error {
	problem, answered := errors.AsType[*api.Problem](err)
	switch {
	case err == nil && len(tx.Added) != len(inferiors):
		return fmt.Errorf("%w: the coordinator of %s does not name what it has added: upgrade it", btp.ErrNotKnown, tx.ID)
	case err == nil, errors.Is(err, btp.ErrNotKnown):
		return err
	case answered:
		return &btp.RefusedError{Fault: cmp.Or(problem.Fault, btpxml.FaultGeneral), Text: problem.Detail}
	default:
		return fmt.Errorf("%w: %w", btp.ErrNotKnown, err)
	}
}
