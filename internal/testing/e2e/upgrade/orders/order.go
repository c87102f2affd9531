// Package orders is the workflow code of an application that was written against the first release.
//
// It uses only that release's API, since the upgrade test builds it against both trees. The histories
// v1-user-* in workflows/testdata were recorded from it, so a change here must keep the commands that
// those orders produce, and the JSON of their payloads.
package orders

import (
	"errors"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// Order describes one transaction: the work that joins it, and then the calls that the application makes.
type Order struct {
	ID    string
	Type  btpxml.TransactionType
	Items []Item
	Calls []Call
	// Deferred and Keyed are for an order that is placed through package client. Keyed makes ID its business key.
	Deferred bool
	Keyed    bool `json:",omitempty"`
}

// Item is one piece of work.
type Item struct {
	Order, Name string
	Via         Via
	// Stall is a step that does not succeed until the order has been resumed.
	Stall     Step
	Behaviour Behaviour
}

// Via is how an Item takes part in the transaction.
type Via string

// The ways to take part. The first two need a workflow.
const (
	Activities Via = "activities"
	Workflow   Via = "workflow"
	// Join and Enrol are calls to a service, which uses the participant method of that name.
	Join  Via = "join"
	Enrol Via = "enrol"
	// SlowEnrol calls a service with a database of its own, which a stalled Prepare keeps locked.
	SlowEnrol Via = "slow-enrol"
	// InnerNode begins a node under the transaction, and puts the Item in that.
	InnerNode Via = "inner-node"
)

// Step is what an Inferior does with an Item.
type Step string

// The steps, which are also the names of their activities.
const (
	PrepareStep Step = "prepare"
	ConfirmStep Step = "confirm"
	CancelStep  Step = "cancel"
)

// Behaviour is how an Item departs from doing as it is asked.
type Behaviour string

// The behaviours.
const (
	Refuses Behaviour = "refuses"
	Resigns Behaviour = "resigns"
	// Hazard fails part-way through Confirm.
	Hazard Behaviour = "hazard"
	// Expires makes an offer that lapses after a second.
	Expires Behaviour = "expires"
)

// Call is what the application does next with its transaction.
type Call string

// The calls.
const (
	// Pause waits until the order is resumed.
	Pause        Call = "pause"
	Prepare      Call = "prepare"
	Confirm      Call = "confirm"
	ConfirmFirst Call = "confirm-first"
	Decide       Call = "decide"
	Cancel       Call = "cancel"
	CancelLast   Call = "cancel-last"
	// The others need a workflow. Wait is Transaction.Wait, and AddLate adds one more Item, named "late".
	Wait          Call = "wait"
	AddLate       Call = "add-late"
	ContinueAsNew Call = "continue-as-new"
	// Fail has the work of an atom return an error.
	Fail Call = "fail"
)

// Believe returns the outcome that an application takes a call's result to mean. Any other error is returned.
func Believe(call Call, err error) (btp.Outcome, error) {
	_, mixed := errors.AsType[*btp.MixedError](err)
	switch {
	case mixed:
		return btp.Mixed, nil
	case errors.Is(err, btp.ErrCancelled), err == nil && call == Cancel:
		return btp.Cancelled, nil
	case err == nil:
		return btp.Confirmed, nil
	default:
		return "", err
	}
}

// Terminator holds the methods that a transaction has in package client and in package workflows alike.
type Terminator[Context any] interface {
	Prepare(Context, btp.Selection) ([]btp.InferiorStatus, error)
	Confirm(Context, btp.Selection) error
	Decide(Context, btp.Selection) error
	Cancel(Context) error
	CancelInferiors(Context, btp.Selection) error
}

// Request makes a call that is a Terminator's request. inferiors holds the identifiers of the order's Items.
func Request[Context any](ctx Context, tx Terminator[Context], call Call, inferiors []string) error {
	switch call {
	case Prepare:
		_, err := tx.Prepare(ctx, btp.All())
		return err
	case Confirm:
		return tx.Confirm(ctx, btp.All())
	case ConfirmFirst:
		return tx.Confirm(ctx, btp.Only(inferiors[0]))
	case Decide:
		return tx.Decide(ctx, btp.All())
	case Cancel:
		return tx.Cancel(ctx)
	case CancelLast:
		return tx.CancelInferiors(ctx, btp.Only(inferiors[len(inferiors)-1]))
	default:
		return errors.New("the call " + string(call) + " is no request")
	}
}

// Placed identifies the transaction of an order that was placed through package client.
type Placed struct {
	Order         Order
	Node          string
	TransactionID string
	Inferiors     []string
}
