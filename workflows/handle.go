package workflows

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/failure"
	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

// Handle is one Inferior, with the type of its offer. Make one with [Hold], [Do], [Final], [Service], [HTTP] or
// [Named], and give it to one transaction with [List]. It can be an argument of the workflow's next run.
//
// btp.All never goes on without a Handle. If one has refused or lapsed, confirming all cancels the transaction and says
// why, unless [Transaction.CancelInferiors] has named it. To choose among several, put them in [Bids].
type Handle[Offer any] struct {
	Participant
}

// binding is where a Handle's Inferior is, once a transaction has taken it.
type binding struct {
	tx *Transaction
	id string
	// converter is that of the ctx which added the Inferior.
	converter converter.DataConverter
}

func newHandle[Offer any](p Participant) *Handle[Offer] {
	p.binding = &binding{}
	p.inferior.Wanted = steps.Always
	return &Handle[Offer]{p}
}

// Hold returns an Inferior whose activities hold something, and then confirm or cancel it. Each gets data.
//
// What prepare returns is the offer, which the other two get. An error from it refuses the work, once it is
// non-retryable or the attempts are spent; see also [StepOptions], [ErrResign] and [ErrHazard]. Confirm and cancel are
// tried until they return nil or ErrHazard. If prepare is nil, the application has made the hold itself.
//
//workflowcheck:ignore
func Hold[Data, Offer any](
	name string, data Data,
	prepare func(context.Context, PrepareInput[Data]) (Offer, error),
	confirm func(context.Context, ConfirmInput[Data, Offer]) error,
	cancel func(context.Context, CancelInput[Data, Offer]) error,
) *Handle[Offer] {
	return newHandle[Offer](ActivitySteps(name, data, prepare, confirm, cancel))
}

// Do returns an Inferior for a service that can only book and refund. Do runs as a prepare, and undo as its cancel.
// Confirming it runs nothing.
//
//workflowcheck:ignore
func Do[Data, Offer any](
	name string, data Data,
	do func(context.Context, PrepareInput[Data]) (Offer, error),
	undo func(context.Context, CancelInput[Data, Offer]) error,
) *Handle[Offer] {
	return newHandle[Offer](typedSteps(name, data, ActivityNames{Do: functionName(do), Undo: functionName(undo)}))
}

// Final returns an Inferior for the one act that cannot be undone. It runs once the transaction has been asked to
// confirm and the others are prepared, and its answer is the decision: a result confirms, and is the offer.
//
// A non-retryable error cancels the transaction, and so must mean that the act has not happened and will not. After
// any other error it is repeated.
//
//workflowcheck:ignore
func Final[Data, Offer any](name string, data Data, act func(context.Context, PrepareInput[Data]) (Offer, error)) *Handle[Offer] {
	return newHandle[Offer](typedSteps(name, data, ActivityNames{Final: functionName(act)}))
}

// Service returns an Inferior that is a service of the plugin's catalogue, whose requests are filled from data. The
// offer has the fields that the catalogue picks.
//
//workflowcheck:ignore
func Service[Offer any](name, service string, data any) *Handle[Offer] {
	return newHandle[Offer](newParticipant(steps.Inferior{Name: name, Service: service}, data))
}

// HTTP is [HTTPSteps] with a Handle.
//
//workflowcheck:ignore
func HTTP[Offer any](name string, data any, requests HTTPRequests) *Handle[Offer] {
	return newHandle[Offer](HTTPSteps(name, data, requests))
}

// ActivityNames holds the registered names of an Inferior's activities: those of a [Hold], a [Do] or a [Final].
type ActivityNames struct {
	Prepare, Confirm, Cancel string
	Do, Undo                 string
	Final                    string
}

// Named returns an Inferior whose activities are known only by name, as those in another language are.
//
//workflowcheck:ignore
func Named[Offer any](name string, data any, activities ActivityNames) *Handle[Offer] {
	return newHandle[Offer](namedSteps(name, data, activities))
}

// After puts the Inferior after others, as [Participant.After] does, and returns h.
func (h *Handle[Offer]) After(earlier ...Part) *Handle[Offer] {
	h.Participant = h.Participant.After(earlier...)
	return h
}

// HoldFor has the offer lapse that long after it is made, and returns h.
func (h *Handle[Offer]) HoldFor(d time.Duration) *Handle[Offer] {
	h.Participant = h.Participant.HoldFor(d)
	return h
}

// WithOptions gives the activities options of their own, and returns h.
//
//workflowcheck:ignore
func (h *Handle[Offer]) WithOptions(o StepOptions) *Handle[Offer] {
	h.Participant = h.Participant.WithOptions(o)
	return h
}

// ID returns the inferior-identifier, for [btp.Only]. It is empty until Begin or Add has taken the Handle.
func (h *Handle[Offer]) ID() string {
	if h.binding == nil {
		return ""
	}
	return h.binding.id
}

// Ref returns the key with which a step that comes after this Inferior reads its offer.
func (h *Handle[Offer]) Ref() Ref[Offer] { return Ref[Offer](h.inferior.Name) }

// Offer returns the Inferior's offer, or a [*btp.InferiorError] if it has refused, lapsed or been cancelled.
//
// It answers from what the workflow has last heard of the transaction. If that holds no vote, it asks for one and
// waits. A final has an offer only once the transaction has confirmed it; until then the error is [btp.ErrNoValue].
//
// Once the transaction has decided to confirm, the error says so. Temporal does not retry a workflow that returns it,
// since that would buy again.
//
//workflowcheck:ignore
func (h *Handle[Offer]) Offer(ctx workflow.Context) (offer Offer, _ error) {
	if h.ID() == "" || h.binding.tx == nil {
		return offer, errors.New("btp: the Handle is in no transaction: give it to Begin or Add first")
	}
	status, err := h.binding.tx.voteOf(ctx, h.ID())
	if err == nil {
		err = status.Err()
	}
	if err == nil {
		offer, err = h.decode(sdkprivate.WorkflowConverter(ctx), status)
	}
	if err != nil && h.binding.tx.latest(ctx).status.Decision == btpxml.DecisionConfirm {
		err = fmt.Errorf("%w, but %w", err, failure.ErrAfterConfirm)
	}
	return offer, err
}

func (h *Handle[Offer]) decode(c converter.DataConverter, status btp.InferiorStatus) (offer Offer, err error) {
	// Only the user's own activities may choose what the converter is given.
	if foreign := jsonvalue.ForeignIn(status.Offer); foreign != nil && c != nil && h.inferior.Activities != nil {
		err = uservalue.Decode(c, foreign, &offer)
	} else {
		offer, err = btp.OfferOf[Offer](status)
	}
	if err != nil {
		return offer, fmt.Errorf("%q is %s: %w", h.inferior.Name, status.Status, err)
	}
	return offer, nil
}

// storedHandle is in workflow histories, so the field names are fixed.
type storedHandle struct {
	Participant Participant  `json:"participant"`
	Transaction *Transaction `json:"transaction,omitempty"`
	ID          string       `json:"id,omitempty"`
}

// MarshalJSON lets a Handle be a payload.
func (h Handle[Offer]) MarshalJSON() ([]byte, error) {
	stored := storedHandle{Participant: h.Participant}
	if h.binding != nil {
		stored.Transaction, stored.ID = h.binding.tx, h.binding.id
	}
	return json.Marshal(stored)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (h *Handle[Offer]) UnmarshalJSON(data []byte) error {
	var stored storedHandle
	err := json.Unmarshal(data, &stored)
	h.Participant = stored.Participant
	h.binding = &binding{tx: stored.Transaction, id: stored.ID}
	return err
}

// bindHandles tells those Participants that are Handles where they are.
func (t *Transaction) bindHandles(ctx workflow.Context, participants []Participant, ids []string) {
	bindHandles(t, sdkprivate.WorkflowConverter(ctx), participants, ids)
}

// bindHandles takes a nil Transaction for one that package client has begun.
func bindHandles(t *Transaction, c converter.DataConverter, participants []Participant, ids []string) {
	for at, p := range participants {
		if p.binding != nil {
			*p.binding = binding{tx: t, id: ids[at], converter: c}
		}
	}
}

// Bids are Inferiors to choose among. Any of them may refuse, and btp.All then means the others. It still does not
// leave out one whose offer the workflow was shown, and has lapsed since.
type Bids[Offer any] []*Handle[Offer]

// Offers takes what Prepare returned, and gives those of the Bids' offers that can be confirmed, as [btp.Offers] does:
//
//	quotes, err := carriers.Offers(tx.PrepareWithin(ctx, btp.All(), time.Minute))
//
//workflowcheck:ignore
func (b Bids[Offer]) Offers(inferiors []btp.InferiorStatus, err error) ([]btp.Offer[Offer], error) {
	if err != nil {
		return nil, err
	}
	bidders := make(map[string]*Handle[Offer], len(b))
	for _, h := range b {
		bidders[h.ID()] = h
	}
	inferiors = slices.DeleteFunc(slices.Clone(inferiors), func(s btp.InferiorStatus) bool { return bidders[s.ID] == nil })
	var offers []btp.Offer[Offer]
	for _, s := range inferiors {
		if h := bidders[s.ID]; s.Status == btpxml.StatePrepared {
			if value, err := h.decode(h.binding.converter, s); err == nil {
				offers = append(offers, btp.Offer[Offer]{ID: s.ID, Name: s.Name, Expires: s.Expires, Value: value})
			}
		}
	}
	if len(offers) == 0 {
		return btp.Offers[Offer](inferiors, nil)
	}
	return offers, nil
}

// Part is a [Participant], a [*Handle] or [Bids].
type Part interface {
	participants() []Participant
}

func (p Participant) participants() []Participant { return []Participant{p} }

func (b Bids[Offer]) participants() []Participant {
	all := make([]Participant, len(b))
	for at, h := range b {
		all[at] = h.Participant
		all[at].inferior.Wanted = steps.OnceOffered
	}
	return all
}

// List returns Parts of any types as one list, for [BeginOptions] or [Transaction.Add].
func List(parts ...Part) []Participant {
	var all []Participant
	for _, part := range parts {
		all = append(all, part.participants()...)
	}
	return all
}
