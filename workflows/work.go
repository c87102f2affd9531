package workflows

import (
	"encoding/json"
	"errors"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/payload"
)

// Work is the argument of each step of an Inferior. A step may run more than once, so key its effects by ID.
type Work[T any] struct {
	// ID is the inferior-identifier.
	ID string `json:"id"`
	// Data is what was given to Enlist.
	Data T `json:"data"`
	// Qualifiers are those of the Superior's message that asked for this step, and then the CONTEXT's.
	Qualifiers btpxml.Qualifiers `json:"qualifiers,omitempty"`
	// Prepared says that Prepare succeeded. If it is false, Prepare may still have done part of its work.
	Prepared bool `json:"prepared,omitempty"`
	// Offer is what Prepare returned, for Confirm and Cancel.
	Offer Offer `json:"offer,omitzero"`
}

// MarshalJSON keeps the data whole, even if it is a protocol buffer.
func (w Work[T]) MarshalJSON() ([]byte, error) {
	data, err := jsonvalue.EncodeData(w.Data)
	if err != nil {
		return nil, err
	}
	return json.Marshal(storedWork{ID: w.ID, Data: data, Qualifiers: w.Qualifiers, Prepared: w.Prepared, Offer: w.Offer})
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (w *Work[T]) UnmarshalJSON(data []byte) error {
	var stored storedWork
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	*w = Work[T]{ID: stored.ID, Qualifiers: stored.Qualifiers, Prepared: stored.Prepared, Offer: stored.Offer}
	return jsonvalue.DecodeData(stored.Data, &w.Data)
}

// storedWork has the fields of Work, and none of its methods.
type storedWork Work[json.RawMessage]

// Offer is the terms on which work is prepared. The zero Offer holds until the Superior decides.
type Offer = btp.Offering

// NewOffer returns an Offer that shows the Terminator a value, such as a price. It is [btp.NewOffer] for an
// Inferior's Prepare.
//
//workflowcheck:ignore
func NewOffer(value any) (Offer, error) {
	q, err := btp.NewOffer(value)
	if err != nil {
		return Offer{}, err
	}
	return Offer{Qualifiers: btpxml.Qualifiers{q}}, nil
}

// What a step may return, wrapped or not.
var (
	// ErrResign, from Prepare, says that there is nothing to confirm or cancel. The transaction goes on.
	ErrResign = temporal.NewNonRetryableApplicationError("there is no work to confirm or cancel", host.ResignType, nil)
	// ErrHazard says that the work can be neither all confirmed nor all cancelled. The Superior is told,
	// and no step runs again.
	ErrHazard = temporal.NewNonRetryableApplicationError("the work is in hazard", host.HazardType, nil)
)

// SignalDecide has an Inferior's workflow decide alone. Its payload is a btpxml.Decision. Before the
// vote, a cancel is a plain refusal and a confirm is ignored. After it, either may make the outcome mixed.
const SignalDecide = "btp.decide"

// Enlistment is the one argument of a workflow that Enlist starts as an Inferior.
type Enlistment[T any] struct {
	// Data is what was given to Enlist.
	Data   T
	config inferiorConfig
}

type storedEnlistment struct {
	Data   json.RawMessage `json:"data"`
	Config inferiorConfig  `json:"charter"`
}

// MarshalJSON lets an Enlistment be a payload.
func (e Enlistment[T]) MarshalJSON() ([]byte, error) {
	data, err := jsonvalue.EncodeData(e.Data)
	if err != nil {
		return nil, err
	}
	return payload.Pack(storedEnlistment{data, e.config}).MarshalJSON()
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (e *Enlistment[T]) UnmarshalJSON(data []byte) error {
	var stored payload.Packed[storedEnlistment]
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	e.config = stored.Value.Config
	return jsonvalue.DecodeData(stored.Value.Data, &e.Data)
}

// Steps is the workflow code of an Inferior. They run one at a time, on the terms of the activities in
// [Inferior], except that Prepare is tried once. Its ctx is cancelled if the work is.
type Steps[T any] struct {
	Prepare func(workflow.Context, Work[T]) (Offer, error)
	Confirm func(workflow.Context, Work[T]) error
	Cancel  func(workflow.Context, Work[T]) error
}

// Serve enrols, runs the steps as the Superior asks, and returns the outcome once the Superior has it.
// Work that resigned counts as cancelled. Cancelling ctx refuses the work if it is not yet prepared, and
// otherwise changes nothing.
//
// Call it once. The workflow must not continue as new.
func (e Enlistment[T]) Serve(ctx workflow.Context, steps Steps[T]) (btp.Outcome, error) {
	if steps.Prepare == nil {
		return "", errors.New("btp: Steps.Prepare is missing")
	}
	d, err := startDriver(ctx, e, steps)
	if err != nil {
		return "", err
	}
	d.await(ctx, d.State.Finished)
	return d.outcome(), nil
}
