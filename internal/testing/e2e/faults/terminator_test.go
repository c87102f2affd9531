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
	"github.com/temporal-btp/btp/internal/identifier"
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
		ctx, stop := context.WithTimeout(ctx, lostTimeout)
		defer stop()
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
	via := caller(repeater{}, d.lenient)
	if d.givesUpEarly {
		via = caller(direct, d.lenient)
	}
	for _, i := range d.items {
		if i.below != below {
			continue
		}
		i.id, i.failure = placeOrder(tx.Bind(ctx), via, m.shops[i.shop].url(), i.order)
		if i.failure != nil && d.repeatsOrders {
			i.id, i.failure = placeOrder(tx.Bind(ctx), via, m.shops[i.shop].url(), i.order)
		}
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
	inner, err := m.client.Begin(ctx, d.branch, client.BeginOptions{Under: &under, Name: d.innerName()})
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
	at := slices.IndexFunc(above.Inferiors, func(i btp.InferiorStatus) bool { return identifier.Locate(i.ID) == inner.ID() })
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
		if err == nil || isRefusal(err) || !pause(ctx, poll) {
			return status, err
		}
	}
}

// crash returns the handle that an application has when it starts again. It loses whatever the old one held,
// before its request or in the middle of it.
func (m application) crash(ctx context.Context, d *deal, tx *client.Transaction, which btp.Selection) *client.Transaction {
	if d.operatorDelay > 0 {
		ctx, stop := context.WithTimeout(ctx, d.operatorDelay/10)
		defer stop()
		_, _ = m.request(ctx, d, tx, which, d.askedToConfirm)
	}
	return m.client.Transaction(d.id)
}

// terminate asks until it is told an outcome, or gives up. It follows a transaction that has moved. If it
// may not confirm it cancels, and if it may not cancel either, a decision has been taken meanwhile.
func (m application) terminate(ctx context.Context, d *deal, tx *client.Transaction, which btp.Selection) error {
	ctx, stop := context.WithTimeout(ctx, d.requestTimeout)
	defer stop()
	const maxRefusals = 3
	confirming := d.askedToConfirm
	for refusals := 0; ; {
		var err error
		d.told, err = m.request(ctx, d, tx, which, confirming)
		refusal, refused := errors.AsType[*btp.RefusedError](err)
		switch {
		case refused && len(refusal.MovedTo) > 0:
			m.url = refusal.MovedTo[0].Location
			if m.client, err = client.NewHTTP(m.url, client.HTTPOptions{}); err != nil {
				return err
			}
			tx = m.client.Transaction(d.id)
		case refused && refusals < maxRefusals:
			refusals++
			confirming = d.askedToConfirm && !confirming
		case d.told != notKnown:
			return nil
		case !errors.Is(err, btp.ErrNotKnown):
			return err
		case !pause(ctx, poll):
			return nil
		}
	}
}

func (m application) request(ctx context.Context, d *deal, tx *client.Transaction, which btp.Selection, confirming bool) (outcome, error) {
	var err error
	asked := cancelled
	switch {
	case confirming && d.reportHazard:
		asked = confirmed
		err = tx.Confirm(ctx, which)
	case confirming:
		asked = confirmed
		err = tx.Decide(ctx, which)
	case d.reportHazard || d.deferred:
		err = tx.Cancel(ctx)
	default:
		err = m.cancelWithoutReport(ctx, d.id)
	}
	return toldBy(err, asked), err
}

// toldBy returns what an application learns from a request's result.
func toldBy(err error, asked outcome) outcome {
	switch _, isMixed := errors.AsType[*btp.MixedError](err); {
	case err == nil:
		return asked
	case isMixed:
		return mixed
	case errors.Is(err, btp.ErrCancelled):
		return cancelled
	default:
		return notKnown
	}
}

func isRefusal(err error) bool {
	_, is := errors.AsType[*btp.RefusedError](err)
	return is
}

// cancelWithoutReport sends what package client does not, and leaves any trouble to it.
func (m application) cancelWithoutReport(ctx context.Context, id string) error {
	replies, err := send(ctx, m.url, btpxml.Message{Kind: btpxml.CancelTransaction, TransactionID: id})
	if err == nil && len(replies) == 1 && replies[0].Kind == btpxml.TransactionCancelled && replies[0].TransactionID == id {
		return nil
	}
	return m.client.Transaction(id).Cancel(ctx)
}
