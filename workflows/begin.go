package workflows

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// BeginOptions configures a transaction. Every field is optional.
type BeginOptions struct {
	// Name labels the transaction in lists, and for its Superior.
	Name string
	// TimeLimit cancels the transaction if it is still undecided. The default is the plugin's.
	TimeLimit time.Duration
	// Participants go with the start, which costs less than Transaction.Add. List makes them of Handles.
	Participants []Participant
	// Under is a CONTEXT to enrol with. The new node is then an inner one, which its Superior decides.
	// The workflow must either Wait for it, or set Detached.
	Under *btpxml.Message
	// Qualifiers go on BEGIN.
	Qualifiers []btpxml.Qualifier
	// StrictAll keeps a cohesion from confirming less than it has shown. If an Inferior that voted has gone since,
	// confirming All cancels, unless that Inferior has been cancelled by name, or Prepare has shown it to be gone.
	StrictAll bool
	// OnOutcome is a URL that is posted the outcome, signed with the coordinator's secret, at least once.
	OnOutcome string
	// Detached lets an undecided transaction outlive ctx and this run, as it must if the workflow is to
	// continue as new. Should the workflow fail, only the time limit cancels it.
	Detached bool

	// WorkflowID is the ID of the transaction's workflow, and so what Transaction.ID returns. Begin is refused while
	// Temporal has another workflow of that ID, even a closed one. A transaction that replaces one after a reset has
	// "-2" at its end. An inner node cannot have one.
	WorkflowID string
	// Memo and SearchAttributes go on that workflow, as on any child.
	Memo             map[string]any
	SearchAttributes temporal.SearchAttributes
}

// Begin starts an atom or a cohesion, as a child workflow.
//
// Unless it is Detached, the transaction is cancelled if it is still undecided when ctx is cancelled or
// this run closes, for whatever reason. One that is decided always finishes.
//
//workflowcheck:ignore
func Begin(ctx workflow.Context, kind btpxml.TransactionType, o BeginOptions) (*Transaction, error) {
	return beginWith(ctx, kind, o, "")
}

// Atom runs work in a new atom, under a context from Transaction.Bind, and then confirms it. If work
// fails, the atom is cancelled. The error is work's, or else Confirm's.
//
// If o.Participants are all there is to the atom, work may be nil. The request to confirm then goes with
// the start, which is the cheapest way to run a transaction from a workflow.
//
//workflowcheck:ignore
func Atom(ctx workflow.Context, o BeginOptions, work func(workflow.Context) error) error {
	switch {
	case o.Under != nil:
		return errors.New("btp: Atom confirms, which only the top of a tree can: use Begin")
	case work == nil && len(o.Participants) > 0:
		return confirmFromStart(ctx, o)
	case work == nil:
		work = func(workflow.Context) error { return nil }
	}
	return runToEnd(ctx, btpxml.Atom, o, func(ctx workflow.Context, _ *Transaction) (btp.Selection, error) {
		return btp.All(), work(ctx)
	})
}

// Cohesion runs choose in a new cohesion, under a context from Transaction.Bind. It then confirms the Inferiors that
// choose returns, and cancels the others. If choose fails, all are cancelled. The error is choose's, or else Confirm's.
//
// It confirms all that was chosen or nothing: if one has refused or lapsed, the error is [btp.ErrCancelled].
// It sets o.StrictAll, so that this also holds for [btp.All]. If choose sees the loss first, in [Handle.Offer] or
// [Transaction.Lost], and returns it, the error is only a [*btp.InferiorError].
//
//workflowcheck:ignore
func Cohesion(ctx workflow.Context, o BeginOptions, choose func(workflow.Context, *Transaction) (btp.Selection, error)) error {
	if o.Under != nil {
		return errors.New("btp: Cohesion confirms, which only the top of a tree can: use Begin")
	}
	o.StrictAll = true
	return runToEnd(ctx, btpxml.Cohesion, o, func(ctx workflow.Context, tx *Transaction) (btp.Selection, error) {
		chosen, err := choose(ctx, tx)
		if err == nil {
			_, err = chosen.Items()
		}
		return chosen, err
	})
}

func runToEnd(
	ctx workflow.Context, kind btpxml.TransactionType, o BeginOptions,
	choose func(workflow.Context, *Transaction) (btp.Selection, error),
) error {
	tx, err := Begin(ctx, kind, o)
	if err != nil {
		return err
	}
	chosen, err := choose(tx.Bind(ctx), tx)
	if err == nil {
		err = tx.Confirm(ctx, chosen)
		// A choice that is refused has changed nothing, and the caller has no way left to end the cohesion.
		if _, wrong := errors.AsType[*btp.RefusedError](err); !wrong || kind == btpxml.Atom {
			return err
		}
	}
	// A transaction that was never asked to confirm cannot, so a cancel that is slow is no news.
	if cancelErr := tx.cleanUp(ctx); cancelErr != nil && !errors.Is(cancelErr, btp.ErrNotKnown) {
		return errors.Join(err, cancelErr)
	}
	return err
}

// confirmFromStart reads the outcome in the node's result. If that is slow to come, or is anything but
// clean, it repeats the request as Confirm.
func confirmFromStart(ctx workflow.Context, o BeginOptions) error {
	tx, err := beginWith(ctx, btpxml.Atom, o, steps.Confirm)
	if err != nil {
		return err
	}
	if tx.closed != nil {
		if err := awaitAtMost(ctx, "Wait for "+tx.label()+" to confirm", firstPollInterval, tx.closed.IsReady); err != nil {
			return notKnown(err)
		}
	}
	if known, err := tx.cleanOutcome(ctx); known {
		return err
	}
	return tx.Confirm(ctx, btp.All())
}

// beginning is one call of Begin.
type beginning struct {
	BeginOptions
	request begin.Checked
}

// beginWith is Begin with a request that goes with the start.
func beginWith(ctx workflow.Context, kind btpxml.TransactionType, o BeginOptions, then steps.Step) (*Transaction, error) {
	inferiors, err := describeSteps(ctx, o.Participants)
	if err = cmp.Or(err, o.checkWorkflowOptions()); err != nil {
		return nil, err
	}
	input := steps.Input{Type: kind, Name: o.Name, TimeLimit: steps.Duration(o.TimeLimit), Inferiors: inferiors, Then: then}
	input.StrictAll, input.OnOutcome = o.StrictAll, steps.HookAt(o.OnOutcome)
	request, err := begin.Request{Input: input, Under: o.Under, Qualifiers: o.Qualifiers}.Check()
	if err != nil {
		return nil, asRefusal(err)
	}
	stored := payload.Request{Messages: []btpxml.Message{request.Message}, Enlist: &payload.Enlistment{Inferiors: inferiors}}
	if err := checkStorable(stored); err != nil {
		return nil, err
	}
	t, err := beginning{BeginOptions: o, request: request}.startOrResume(ctx)
	if err != nil {
		return nil, err
	}
	if o.Under == nil {
		return t, nil
	}
	noteAdding(ctx, o.Under.SuperiorID, t.InferiorID())
	if err := t.awaitEnrolment(ctx, btpxml.Message{Kind: btpxml.Begin, Type: kind}); err != nil {
		return nil, err
	}
	return t, nil
}

// startOrResume starts the node's workflow, unless a run that was reset has started it and its outcome must stand.
func (b beginning) startOrResume(ctx workflow.Context) (*Transaction, error) {
	callName := nameNextCall(ctx, beginCall)
	nextCallName := peekNextCall(ctx, beginCall)
	state := stateOf(ctx)
	needsTrace := b.WorkflowID != "" && state.lastBeginWasUnnamed
	state.lastBeginWasUnnamed = b.WorkflowID == ""
	for attempt := 0; ; attempt++ {
		worker, err := snapshotWorker(ctx, "Begin "+transactionLabel(b.request.Message.Members()[0].Type, b.Name), beginAttempt(callName, attempt), b.request.Inferiors...)
		if err != nil {
			return nil, err
		}
		if needsTrace && attempt == 0 {
			if err := b.leaveTrace(ctx, worker); err != nil {
				return nil, err
			}
		}
		t, ids, err := b.start(ctx, worker, b.workflowID(attempt))
		replace := false
		if err == nil && t.closed == nil && worker.AfterReset {
			replace, err = b.resume(ctx, t, nextCallName)
		}
		if err != nil {
			return nil, err
		}
		if !replace {
			t.bindHandles(ctx, b.Participants, ids)
			return t, nil
		}
	}
}

// start returns a Transaction with no future if its workflow had been started already. It also returns the
// identifiers of the Participants.
func (b beginning) start(ctx workflow.Context, worker workerSnapshot, chosenID string) (*Transaction, []string, error) {
	request, err := b.admit(worker)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, nil, err
	}
	if err := checkChildLimit(ctx); err != nil && !worker.firstRelease() {
		return nil, nil, err
	}
	t := &Transaction{handle: handle{ID: worker.ID, Name: b.Name}}
	makeStart := request.Start
	if chosenID != "" {
		t.handle.ID = identifier.BoundTransactionID(worker.ID, chosenID)
		makeStart = request.StartNamed
	}
	var enlistKey string
	var ids []string
	if len(b.Participants) > 0 {
		enlistKey, ids = t.nameEnlistment(ctx, b.Participants)
		noteAdding(ctx, t.ID(), ids...)
	}
	use := useOf(ctx, t.ID())
	use.beganHere = true
	use.begin = worker.callRecord
	use.beganAt = workflow.GetInfo(ctx).GetCurrentHistoryLength()
	err = b.startChild(ctx, t, makeStart(worker.Settings.Home, worker.ID, enlistKey), worker.Settings.TaskQueue)
	if err == nil && t.closed == nil && chosenID != "" {
		err = t.checkOwnWorkflow(ctx, worker)
	}
	return t, ids, err
}

// startChild starts a transaction's workflow, and completes the Transaction.
func (b beginning) startChild(ctx workflow.Context, t *Transaction, start payload.Start, taskQueue string) error {
	now := workflow.Now(ctx).UTC()
	node, err := start.Open(now, t.ID())
	if err != nil {
		return err
	}
	t.handle.Binding = host.Binding{Context: node.Context(now), Since: now}
	if node.Up != nil {
		t.handle.InferiorID = node.Up.ID
	}

	options := childOptions(ctx, view.Title(node), node.ID, taskQueue)
	options.Memo = b.memo(view.Summary(node, payload.Log{}).Memo())
	options.TypedSearchAttributes = b.SearchAttributes
	if b.Detached {
		ctx, _ = workflow.NewDisconnectedContext(ctx)
	} else {
		options.ParentClosePolicy = enums.PARENT_CLOSE_POLICY_REQUEST_CANCEL
	}
	child := workflow.ExecuteChildWorkflow(workflow.WithChildOptions(host.Unbind(ctx), options), payload.NodeWorkflow, payload.Pack(start))
	switch err := child.GetChildWorkflowExecution().Get(ctx, nil); {
	case alreadyStarted(err):
	case err != nil:
		return fmt.Errorf("btp: starting the transaction's workflow: %w", err)
	default:
		t.closed = child
		useOf(ctx, t.ID()).startedAt = workflow.GetInfo(ctx).GetCurrentHistoryLength()
	}
	return nil
}

// admit applies the policy of the worker that first ran the call.
func (b beginning) admit(worker workerSnapshot) (begin.Checked, error) {
	policy, err := payload.NewPolicy(worker.Settings.Settings)
	if err != nil {
		return begin.Checked{}, refused(btpxml.FaultGeneral, err.Error())
	}
	request, err := b.request.Admit(policy, true)
	under, inner := request.Message.Find(btpxml.Context)
	if err == nil && inner && worker.firstRelease() && len(under.SuperiorAddresses) < len(b.Under.SuperiorAddresses) {
		err = refused(btpxml.FaultInvalidSuperior, "one of the Superior's addresses is not allowed")
	}
	return request, asRefusal(err)
}

// asRefusal gives an error of package begin the type that this package's callers test for.
func asRefusal(err error) error {
	if fault, is := begin.Fault(btpxml.Message{}, err); is {
		return refused(fault.FaultType, fault.FaultText)
	}
	return err
}

// alreadyStarted tells whether a child workflow was started before. Unless the user chose its ID, only a run that
// was reset can have done that.
func alreadyStarted(err error) bool {
	_, is := errors.AsType[*temporal.ChildWorkflowExecutionAlreadyStartedError](err)
	return is
}

// childOptions replaces all of the caller's, so that no timeout, retry or cron cuts the child short.
func childOptions(ctx workflow.Context, summary, id, taskQueue string) workflow.ChildWorkflowOptions {
	return workflow.ChildWorkflowOptions{
		TaskQueue: cmp.Or(taskQueue, workflow.GetInfo(ctx).TaskQueueName), WorkflowID: id,
		StaticSummary:         summary,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
		WaitForCancellation:   true,
	}
}
