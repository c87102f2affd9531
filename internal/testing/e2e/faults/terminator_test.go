package faults

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/protocol"
)

// application is an application's view of a coordinator and some shops.
type application struct {
	url    string
	client *client.Client
	shops  []*shop
}

// rawCarrier sends the messages that package client does not.
var rawCarrier = carrier.NewHTTP(carrier.HTTPOptions{})

func send(ctx context.Context, url string, messages ...btpxml.Message) ([]btpxml.Message, error) {
	return rawCarrier.Carry(ctx, btpxml.HTTPAddress(url), messages)
}

// run plays a deal's Initiator and Terminator. An error is an answer that no fault excuses.
func (m application) run(ctx context.Context, d *deal) error {
	tx, which, err := m.gather(ctx, d)
	if err != nil {
		return err
	}
	pause(ctx, d.dawdle)
	return m.terminate(ctx, d, tx, which)
}

// gather begins a deal, places its orders and chooses among them.
func (m application) gather(ctx context.Context, d *deal) (*client.Transaction, btp.Selection, error) {
	options := client.BeginOptions{TimeLimit: d.limit, Deferred: d.deferred}
	if !d.deferred {
		options.Name = d.name
	}
	tx, err := m.client.Begin(ctx, d.kind, options)
	if err != nil {
		return nil, btp.Selection{}, fmt.Errorf("beginning: %w", err)
	}
	d.id = tx.TransactionID()
	var members []string
	if d.branch != "" {
		members = m.placeUnderInnerNode(ctx, d, tx)
	}
	for _, i := range m.place(ctx, d, tx, false) {
		i.chosen = d.kind == btpxml.Atom || i.wanted && i.id != ""
		if i.chosen {
			members = append(members, i.id)
		}
	}
	if d.prepareFirst {
		_, _ = tx.Prepare(ctx, btp.All()) // It only brings the votes forward.
	}
	d.askedToConfirm = !d.cancels && len(members) > 0
	if d.kind == btpxml.Atom {
		return tx, btp.All(), nil
	}
	return tx, btp.Only(members...), nil
}

// place returns the items that it tried. A failed order must doom an atom, so the Terminator goes on to
// ask for a confirm, but orders no more.
func (m application) place(ctx context.Context, d *deal, tx *client.Transaction, below bool) (tried []*item) {
	via := insistent
	if d.givesUpEarly {
		via = once
	}
	for _, i := range d.items {
		if i.below != below {
			continue
		}
		i.id, i.failure = m.shops[i.shop].place(tx.Bind(ctx), via, i.order)
		tried = append(tried, i)
		if i.failure != nil && tx.Context().Type == btpxml.Atom {
			break
		}
	}
	return tried
}

// placeUnderInnerNode places orders under an inner node, and returns its inferior-identifier if it is to confirm.
func (m application) placeUnderInnerNode(ctx context.Context, d *deal, top *client.Transaction) []string {
	under := top.Context()
	inner, err := m.client.Begin(ctx, d.branch, client.BeginOptions{Under: &under})
	if err != nil {
		d.cancels = true
		return nil
	}
	d.innerID = inner.TransactionID()
	var unwanted []string
	for _, i := range m.place(ctx, d, inner, true) {
		i.chosen = d.branch == btpxml.Atom || i.wanted && i.id != ""
	}
	status, err := m.status(ctx, d.innerID)
	for _, below := range status.Inferiors {
		at := slices.IndexFunc(d.items, func(i *item) bool { return i.id == below.ID })
		if d.branch == btpxml.Cohesion && (at < 0 || !d.items[at].chosen) {
			unwanted = append(unwanted, below.ID)
		}
	}
	if err == nil && len(unwanted) > 0 {
		err = inner.CancelInferiors(ctx, btp.Only(unwanted...))
	}
	if err == nil && d.branch == btpxml.Cohesion {
		err = dropRefusals(ctx, d, inner)
	}
	above, statusErr := m.status(ctx, d.id)
	at := slices.IndexFunc(above.Inferiors, func(i btp.InferiorStatus) bool { return protocol.Locate(i.ID) == inner.ID() })
	if err != nil || statusErr != nil || at < 0 {
		d.cancels = true
		return nil
	}
	return []string{above.Inferiors[at].ID}
}

// dropRefusals settles what an inner cohesion holds, since it goes on without those that refuse.
func dropRefusals(ctx context.Context, d *deal, inner *client.Transaction) error {
	votes, err := inner.Prepare(ctx, btp.All())
	for _, i := range d.items {
		prepared := func(s btp.InferiorStatus) bool { return s.ID == i.id && s.Status == btpxml.StatePrepared }
		i.chosen = i.chosen && slices.ContainsFunc(votes, prepared)
	}
	return err
}

// status asks until the coordinator answers.
func (m application) status(ctx context.Context, id string) (btp.Status, error) {
	for {
		status, err := m.client.Transaction(id).Status(ctx)
		if _, refused := errors.AsType[*btp.RefusedError](err); err == nil || refused || !pause(ctx, poll) {
			return status, err
		}
	}
}

func (m application) terminate(ctx context.Context, d *deal, tx *client.Transaction, which btp.Selection) (err error) {
	ctx, stop := context.WithTimeout(ctx, d.requestTimeout)
	defer stop()
	d.told = confirmed
	switch {
	case d.askedToConfirm && d.reportHazard:
		err = tx.Confirm(ctx, which)
	case d.askedToConfirm:
		err = tx.Decide(ctx, which)
	case d.reportHazard || d.deferred:
		d.told = cancelled
		d.reportHazard = true
		err = tx.Cancel(ctx)
	default:
		d.told = cancelled
		err = m.cancelWithoutReport(ctx, d.id)
	}
	switch _, isMixed := errors.AsType[*btp.MixedError](err); {
	case isMixed:
		d.told = mixed
	case errors.Is(err, btp.ErrCancelled):
		d.told = cancelled
	case errors.Is(err, btp.ErrNotKnown):
		d.told = notKnown
	case err != nil:
		d.told = notKnown
		return err
	}
	return nil
}

func (m application) cancelWithoutReport(ctx context.Context, id string) error {
	for {
		replies, err := send(ctx, m.url, btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: id})
		if err == nil && len(replies) == 1 {
			return btp.ReplyError(btpxml.CancelTransaction, replies[0])
		}
		if !pause(ctx, poll) {
			return errors.Join(btp.ErrNotKnown, err)
		}
	}
}
