package workflows

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// Inferior describes work that takes part in a transaction with no HTTP server: either three
// activities, or a workflow. Each is a function or a registered name, as elsewhere in Temporal.
type Inferior struct {
	// Name is the inferior-name.
	Name string

	// Prepare is a func(context.Context, Work[T]) (Offer, error). It runs when the Superior asks, with
	// the activity options of Enlist's ctx, and by default three attempts. An error refuses the work; see
	// also ErrResign and ErrHazard.
	Prepare any
	// Confirm and Cancel are optional, and each a func(context.Context, Work[T]) error. They are tried
	// until they return nil or ErrHazard. Cancel also runs if Prepare failed or never ran.
	Confirm, Cancel any

	// Workflow stands in for the activities. It takes an Enlistment[T], and calls its Serve.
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
// gets data, which must be fit for JSON.
//
// The Inferior is a child workflow with that identifier as its ID. From then on it follows its Superior,
// whatever becomes of ctx and this workflow.
func Enlist[T any](ctx workflow.Context, i Inferior, data T) (string, error) {
	c, err := i.config(ctx)
	if err != nil {
		return "", err
	}
	e := Enlistment[T]{Data: data, config: c}
	if err := cmp.Or(checkStorable(e), ctx.Err()); err != nil {
		return "", err
	}
	run := i.Workflow
	taskQueue := workflow.GetChildWorkflowOptions(ctx).TaskQueue
	if run == nil {
		run = payload.InferiorWorkflow
		taskQueue = ""
	}
	id := c.State.ID
	childCtx, cancelChild := workflow.NewDisconnectedContext(host.Unbind(ctx))
	child := workflow.ExecuteChildWorkflow(workflow.WithChildOptions(childCtx, childOptions(ctx, id, taskQueue)), run, e)
	enrolment := workflow.GetSignalChannel(ctx, payload.SignalFor(id))
	if err := workflow.Await(ctx, func() bool { return enrolment.Len() > 0 || child.IsReady() }); err != nil {
		cancelChild()
		// A child that has not started by the end of this run never hears of its cancellation.
		_ = child.GetChildWorkflowExecution().Get(ctx, nil)
		return "", notKnown(err)
	}
	var refusal *btpxml.Message
	switch {
	case !enrolment.ReceiveAsync(&refusal):
		return "", fmt.Errorf("btp: the Inferior's workflow ended before it had enrolled: %w",
			cmp.Or(child.Get(ctx, nil), errors.New("it did not call Serve")))
	case refusal != nil:
		return "", btp.ReplyError(btpxml.Enrol, *refusal)
	default:
		return id, nil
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
	Prepared bool   `json:"prepared,omitempty"`
}

func (c inferiorConfig) understands(q btpxml.Qualifier) bool {
	return slices.Contains(c.Understands, q.Namespace())
}

func (i Inferior) config(ctx workflow.Context) (c inferiorConfig, err error) {
	c = inferiorConfig{Understands: i.Understands, Enlister: workflow.GetInfo(ctx).WorkflowExecution.ID}
	if c.Activities, err = i.activities(ctx); err != nil {
		return c, err
	}
	worker, err := snapshotWorker(ctx)
	if err != nil {
		return c, err
	}
	under := cmp.Or(i.Under, ContextOf(ctx))
	switch {
	case under == nil:
		return c, errors.New("btp: ctx is in no transaction: use Transaction.Bind, or set Inferior.Under")
	case !worker.isOwnContext(*under):
		return c, refused(btpxml.FaultInvalidSuperior,
			"a Superior at another coordinator cannot reach a workflow: Begin a node under its CONTEXT, and enlist in that")
	}
	if fault, bad := protocol.Unsupported(*under, c.understands); bad {
		return c, btp.ReplyError(btpxml.Enrol, fault)
	}
	id := uuid.NewSHA1(uuid.Nil, []byte(worker.Secret)).URN()
	own := btpxml.Address{Binding: btpxml.BindingTemporal, Location: payload.InferiorPrefix + id}
	qualifiers := slices.Clone(i.Qualifiers)
	if i.Name != "" {
		qualifiers = slices.Insert(qualifiers, 0, btpxml.InferiorName(i.Name))
	}
	c.State = protocol.NewInferior(workflow.Now(ctx).UTC(), id, []btpxml.Address{own}, *under, qualifiers)
	c.State.SuperiorAddresses = []btpxml.Address{payload.CoordinatorAddress()}
	c.ContextQualifiers = under.Qualifiers
	return c, checkQualifiers(c.State.Qualifiers)
}
