package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows"
)

const (
	// defaultDeferral is the time limit of a deferred transaction that states none.
	defaultDeferral = time.Minute
	// cleanupTimeout bounds the cancel after a failure. If it does not get through, the time limit cancels.
	cleanupTimeout = 10 * time.Second
)

// BeginOptions configures a transaction. Every field is optional.
type BeginOptions struct {
	// Name labels the transaction in lists, and for its Superior.
	Name string
	// TimeLimit cancels the transaction if it is still undecided. The default is the coordinator's.
	TimeLimit time.Duration
	// Key makes Begin idempotent: while Temporal retains the transaction, the same key gives the same
	// one. Whoever can guess the key and may begin transactions can also decide it.
	Key string
	// Participants are Inferiors whose steps the coordinator runs, as in package workflows: activities, URLs or
	// services of its catalogue. Activities run on the coordinator's task queue unless their options name another,
	// and only a Client from New can name them.
	Participants []workflows.Participant
	// Under is a CONTEXT to enrol with. The new node is then an inner one, which its Superior decides.
	Under *btpxml.Message
	// Qualifiers go on BEGIN.
	Qualifiers []btpxml.Qualifier
	// StrictAll keeps a cohesion from confirming less than it has shown. If an Inferior that voted has gone since,
	// confirming All cancels, unless that Inferior has been cancelled by name, or Prepare has shown it to be gone.
	StrictAll bool
	// OnOutcome is a URL that is posted the outcome, signed with the coordinator's secret, at least once.
	OnOutcome string
	// Deferred saves a write for a brief transaction: nothing is stored until its first message, and
	// one-shot replies wait in this process to go with the decision. TimeLimit is at most 10 minutes and
	// by default one, and no other option may be set. About once in ten minutes, Begin asks the
	// coordinator for the right to make such transactions.
	Deferred bool
}

// Begin starts an atom or a cohesion.
func (c *Client) Begin(ctx context.Context, kind btpxml.TransactionType, o BeginOptions) (*Transaction, error) {
	return c.beginWith(ctx, kind, o, "")
}

// beginWith is Begin with a request that may go with the start.
func (c *Client) beginWith(ctx context.Context, kind btpxml.TransactionType, o BeginOptions, then steps.Step) (*Transaction, error) {
	// Without a key of the application's, one of our own makes it safe to repeat a BEGIN that enrols or enlists.
	key := o.Key
	if key == "" && (o.Under != nil || len(o.Participants) > 0) {
		key = rand.Text()
	}
	request := begin.Request{
		Input: steps.Input{
			Type: kind, Name: o.Name, TimeLimit: steps.Duration(o.TimeLimit),
			StrictAll: o.StrictAll, OnOutcome: steps.HookAt(o.OnOutcome),
		},
		Key: key, Under: o.Under, Qualifiers: o.Qualifiers,
	}
	request.Then = then
	checked, err := request.Check()
	if err != nil {
		return nil, err
	}
	if o.Deferred {
		return c.beginDeferred(ctx, kind, o)
	}
	if err := writable(checked.Message); err != nil {
		return nil, err
	}
	if len(o.Participants) > 0 {
		return c.beginSteps(ctx, request, o.Participants)
	}
	reply, err := ask(ctx, btpxml.Begin, func() ([]btpxml.Message, error) {
		return c.send(ctx, func() []btpxml.Message { return []btpxml.Message{checked.Message} })
	})
	if err != nil {
		return nil, err
	}
	begun, _ := reply.Find(btpxml.Begun)
	btpContext, _ := reply.Find(btpxml.Context)
	return c.transaction(begun.TransactionID, btpContext), nil
}

func (c *Client) beginDeferred(ctx context.Context, kind btpxml.TransactionType, o BeginOptions) (*Transaction, error) {
	if o.Name != "" || o.Key != "" || o.Under != nil || len(o.Qualifiers)+len(o.Participants) > 0 || o.StrictAll || o.OnOutcome != "" {
		return nil, errors.New("btp: a deferred transaction takes no option but TimeLimit")
	}
	if o.TimeLimit > identifier.MaxDeferral {
		return nil, fmt.Errorf("btp: the time limit of a deferred transaction is at most %s", identifier.MaxDeferral)
	}
	addresses, err := c.link.home(ctx)
	if err != nil {
		return nil, fmt.Errorf("btp: %w", err)
	}
	id, err := c.deferredID(ctx, kind, cmp.Or(o.TimeLimit, defaultDeferral))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	node := protocol.BeginDeferred(now, identifier.Locate(id), protocol.Home{Addresses: addresses})
	tx := c.transaction(id, node.Context(now))
	tx.deferred = true
	return tx, nil
}

// Transaction returns a transaction that was begun elsewhere, by its TransactionID. Through Temporal,
// its ID will do too. It has no CONTEXT, and none of the replies that a deferred one holds where it began.
func (c *Client) Transaction(id string) *Transaction {
	return c.transaction(id, btpxml.Message{})
}

// Atom runs work in a new atom, under a context from Transaction.Bind, and then confirms it. If work
// fails or panics, the atom is cancelled. The error is work's, or else Confirm's.
//
// If o.Participants are all there is to the atom, work may be nil. Give a Key too, so that after btp.ErrNotKnown
// the same call gives the outcome.
func (c *Client) Atom(ctx context.Context, o BeginOptions, work func(context.Context) error) (err error) {
	if o.Under != nil {
		return errors.New("btp: Atom confirms, which only the top of a tree can: use Begin")
	}
	if work == nil {
		return c.confirmFromStart(ctx, o)
	}
	tx, err := c.Begin(ctx, btpxml.Atom, o)
	if err != nil {
		return err
	}
	done := false
	defer func() {
		if !done {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
			defer cancel()
			// An atom that was never asked to confirm cannot, so a cancel that is slow is no news.
			if cancelErr := tx.Cancel(ctx); !errors.Is(cancelErr, btp.ErrNotKnown) {
				err = errors.Join(err, cancelErr)
			}
		}
	}()
	if err := work(tx.Bind(ctx)); err != nil {
		return err
	}
	done = true
	return tx.Confirm(ctx, btp.All())
}

// confirmFromStart repeats its request as Confirm, unless the start has answered it.
func (c *Client) confirmFromStart(ctx context.Context, o BeginOptions) error {
	tx, err := c.beginWith(ctx, btpxml.Atom, o, steps.Confirm)
	if err != nil || tx.confirmedAtStart {
		return err
	}
	return tx.Confirm(ctx, btp.All())
}
