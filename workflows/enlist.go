package workflows

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// Inferior describes a workflow that takes part in a transaction, with no HTTP server.
type Inferior struct {
	// Name is the inferior-name.
	Name string

	// Prepare is an activity that stands in for Workflow, as a func(context.Context, Work[T]) (Offer, error). It
	// runs when the Superior asks, with the activity options of Enlist's ctx, and by default three attempts. An
	// error refuses the work; see also ErrResign and ErrHazard.
	//
	// Deprecated: Use [ActivitySteps], which takes a fifth of the events, and whose types the compiler checks.
	Prepare any
	// Confirm and Cancel are optional activities, each a func(context.Context, Work[T]) error. They are tried
	// until they return nil or ErrHazard. Cancel also runs if Prepare failed or never ran.
	//
	// Deprecated: Use [ActivitySteps].
	Confirm, Cancel any

	// Workflow is a function or a registered name. It takes an Enlistment[T], and calls its Serve.
	Workflow any

	// Under is the CONTEXT to enrol with, if not the one that ctx is bound to. It must be of this
	// coordinator. To take part at another, Begin a node under that CONTEXT, and enlist in the node.
	Under *btpxml.Message
	// Qualifiers go on ENROL.
	Qualifiers []btpxml.Qualifier
	// Understands lists the namespaces of the qualifiers that the steps know, beside the standard ones. A
	// message with another that must be understood is refused.
	Understands []string
}

// Enlist enrols an Inferior, and returns its inferior-identifier once the Superior has it. Each step
// gets data, which must be fit for JSON. A function that could not take it is refused.
//
// The Inferior is a child workflow with that identifier as its ID. From then on it follows its Superior,
// whatever becomes of ctx and this workflow.
//
//workflowcheck:ignore
func Enlist[T any](ctx workflow.Context, i Inferior, data T) (string, error) {
	c, call, err := i.config(ctx, digestOf(data))
	if err != nil {
		return "", err
	}
	e := Enlistment[T]{Data: data, config: c}
	if err := cmp.Or(checkStorable(e), ctx.Err()); err != nil {
		return "", err
	}
	if !call.firstRelease() {
		if err := cmp.Or(checkFunctions(i, e), checkChildLimit(ctx)); err != nil {
			return "", err
		}
	}
	id := c.State.ID
	enrolled := false
	if call.AfterReset {
		enrolled, err = findEarlierEnlistment(ctx, c.State.SuperiorID, id)
	}
	if err == nil && !enrolled {
		err = startInferior(ctx, i, e, call)
	}
	if err != nil {
		return "", err
	}
	noteAdding(ctx, c.State.SuperiorID, id)
	return id, nil
}

// startInferior starts an Inferior's workflow, and waits to hear how its enrolment went.
func startInferior[T any](ctx workflow.Context, i Inferior, e Enlistment[T], call callRecord) error {
	run := i.Workflow
	taskQueue := workflow.GetChildWorkflowOptions(ctx).TaskQueue
	if run == nil {
		run = payload.InferiorWorkflow
		taskQueue = ""
	}
	state := e.config.State
	childCtx, cancelChild := workflow.NewDisconnectedContext(host.Unbind(ctx))
	child := workflow.ExecuteChildWorkflow(workflow.WithChildOptions(childCtx, childOptions(ctx, stepSummary("The steps of", state.Qualifiers), state.ID, taskQueue)), run, e)
	if i.Workflow == nil {
		use := useOf(ctx, state.SuperiorID)
		use.enlisted = append(use.enlisted, child)
	}
	enrolment := workflow.GetSignalChannel(ctx, payload.SignalFor(state.ID))
	listed, err := awaitNewsOfEnrolment(ctx, call, state, func() bool { return enrolment.Len() > 0 || child.IsReady() })
	if err != nil {
		cancelChild()
		// A child that has not started by the end of this run never hears of its cancellation.
		_ = child.GetChildWorkflowExecution().Get(ctx, nil)
		return notKnown(err)
	}
	var refusal *btpxml.Message
	switch {
	case enrolment.ReceiveAsync(&refusal):
		if refusal != nil {
			return btp.ReplyError(btpxml.Enrol, *refusal)
		}
		return nil
	case listed:
		return nil
	case !call.firstRelease() && alreadyStarted(child.Get(ctx, nil)):
		return awaitEarlierEnlistment(ctx, state.SuperiorID, state.ID)
	default:
		return fmt.Errorf("btp: the Inferior's workflow ended before it had enrolled: %w",
			cmp.Or(child.Get(ctx, nil), errors.New("it did not call Serve")))
	}
}

// enrolmentCheckInterval is the first pause before Enlist looks for itself.
const enrolmentCheckInterval = 10 * time.Second

// awaitNewsOfEnrolment waits to hear from an Inferior's workflow, or else to find it listed by its Superior. A
// reset can drop the signal, which is sent only once.
func awaitNewsOfEnrolment(ctx workflow.Context, call callRecord, inferior *protocol.Inferior, heard func() bool) (listed bool, _ error) {
	if call.firstRelease() {
		return false, workflow.Await(ctx, heard)
	}
	for pause := enrolmentCheckInterval; ; pause = min(pollGrowth*pause, maxPollInterval) {
		if err := awaitAtMost(ctx, stepSummary("Wait for", inferior.Qualifiers)+" to join", pause, heard); err != nil || heard() {
			return false, err
		}
		status, err := callHost[*btp.Status](ctx, "Read the transaction's status", payload.StatusActivity, inferior.SuperiorID)
		if err != nil || (status != nil && lists(*status, inferior.ID)) {
			return err == nil, err
		}
	}
}

// inferiorConfig is all that an Inferior's workflow starts from, and carries from one run to the next. It is
// stored in workflow histories, so the field names are fixed.
type inferiorConfig struct {
	State *protocol.Inferior `json:"state"`
	// ContextQualifiers are the CONTEXT's qualifiers.
	ContextQualifiers btpxml.Qualifiers `json:"terms,omitempty"`
	Understands       []string          `json:"understands,omitempty"`
	Activities        *activitySteps    `json:"activities,omitempty"`
	// Enlister is the workflow that waits to hear of the enrolment, until it has been told.
	Enlister string `json:"enlister,omitempty"`
	// Prepared says that Prepare has succeeded, and Offer is what it returned.
	Prepared bool  `json:"prepared,omitempty"`
	Offer    Offer `json:"offer,omitzero"`
}

func (c inferiorConfig) understands(q btpxml.Qualifier) bool {
	return slices.Contains(c.Understands, q.Namespace())
}

// config describes the Inferior, whose data has the given digest.
func (i Inferior) config(ctx workflow.Context, dataDigest []byte) (c inferiorConfig, call callRecord, err error) {
	c = inferiorConfig{Understands: i.Understands, Enlister: workflow.GetInfo(ctx).WorkflowExecution.ID}
	if c.Activities, err = i.activities(ctx); err != nil {
		return c, call, err
	}
	var under btpxml.Message
	if binding, bound := host.Bound(ctx); i.Under != nil {
		under = *i.Under
	} else if bound {
		under = binding.At(workflow.Now(ctx))
	}
	worker, err := snapshotWorker(ctx, "Enlist "+cmp.Or(view.Name(i.Name), "a participant"), nameNextCall(ctx, "enlist "+under.SuperiorID+" "+i.Name))
	switch {
	case err != nil:
		return c, call, err
	case under.Kind == "" && i.Under == nil:
		return c, call, errors.New("btp: ctx is in no transaction: use Transaction.Bind, or set Inferior.Under")
	case !worker.isOwnContext(under):
		return c, call, refused(btpxml.FaultInvalidSuperior,
			"a Superior at another coordinator cannot reach a workflow: Begin a node under its CONTEXT, and enlist in that")
	}
	if fault, bad := protocol.Unsupported(under, c.understands); bad {
		return c, call, btp.ReplyError(btpxml.Enrol, fault)
	}
	id := worker.inferiorID(dataDigest)
	own := btpxml.Address{Binding: btpxml.BindingTemporal, Location: payload.InferiorPrefix + id}
	qualifiers := slices.Clone(i.Qualifiers)
	if i.Name != "" {
		qualifiers = slices.Insert(qualifiers, 0, btpxml.InferiorName(i.Name))
	}
	c.State = protocol.NewInferior(workflow.Now(ctx).UTC(), id, []btpxml.Address{own}, under, qualifiers)
	c.State.Version = inferiorVersion
	c.State.SuperiorAddresses = []btpxml.Address{payload.CoordinatorAddress()}
	c.ContextQualifiers = under.Qualifiers
	return c, worker.callRecord, protocol.CheckOwnQualifiers(c.State.Qualifiers)
}

// dataBytes is how much of an inferior-identifier follows from the Inferior's data: the last group of its UUID.
const dataBytes = 6

// inferiorID returns a UUID that follows from the call, and ends in a part that follows from its data too.
func (s workerSnapshot) inferiorID(dataDigest []byte) string {
	if s.firstRelease() {
		return uuid.NewSHA1(uuid.Nil, []byte(s.Secret)).URN()
	}
	id := uuid.NewSHA1(uuid.Nil, []byte(s.ID))
	withData := uuid.NewSHA1(id, dataDigest)
	copy(id[len(id)-dataBytes:], withData[len(id)-dataBytes:])
	return id.URN()
}

// sameEnlistCall tells whether an identifier differs from one of inferiorID in no more than its data.
func sameEnlistCall(other, id string) bool {
	return strings.HasPrefix(other, id[:len(id)-hex.EncodedLen(dataBytes)])
}

// digestOf takes a value that is not fit for JSON as an empty one. It is refused later.
func digestOf[T any](value T) []byte {
	data, _ := json.Marshal(value)
	sum := sha256.Sum256(data)
	return sum[:]
}
