package workflows

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/host"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// BeginOptions configures a transaction. Every field is optional.
type BeginOptions struct {
	// Name labels the transaction in lists, and for its Superior.
	Name string
	// TimeLimit cancels the transaction if it is still undecided. The default is the plugin's.
	TimeLimit time.Duration
	// Under is a CONTEXT to enrol with. The new node is then an inner one, which its Superior decides.
	// The workflow must either Wait for it, or set Detached.
	Under *btpxml.Message
	// Qualifiers go on BEGIN.
	Qualifiers []btpxml.Qualifier
	// Detached lets an undecided transaction outlive ctx and this run, as it must if the workflow is to
	// continue as new. Should the workflow fail, only the time limit cancels it.
	Detached bool
}

// Begin starts an atom or a cohesion, as a child workflow.
//
// Unless it is Detached, the transaction is cancelled if it is still undecided when ctx is cancelled or
// this run closes, for whatever reason. One that is decided always finishes.
func Begin(ctx workflow.Context, kind btpxml.TransactionType, o BeginOptions) (*Transaction, error) {
	request, err := payload.BeginRequest{Type: kind, Name: o.Name, TimeLimit: o.TimeLimit, Under: o.Under, Qualifiers: o.Qualifiers}.Message()
	if err != nil {
		return nil, err
	}
	if err := checkStorable(request); err != nil {
		return nil, err
	}
	worker, err := snapshotWorker(ctx)
	if err != nil {
		return nil, err
	}
	if err := worker.checkSuperior(o.Under); err != nil {
		return nil, err
	}
	now := workflow.Now(ctx).UTC()
	node := protocol.Begin(now, protocol.TransactionID(worker.Secret), request, worker.Settings.Home)
	t := &Transaction{handle: handle{ID: node.TransactionID, Binding: host.Binding{Context: node.Context(now), Since: now}}}
	if t.closed, err = worker.startNode(ctx, node, request, o.Detached); err != nil {
		return nil, err
	}
	if node.Up == nil {
		return t, nil
	}
	t.handle.InferiorID = node.Up.ID
	if err := t.awaitEnrolment(ctx, btpxml.Message{Kind: btpxml.Begin, Type: kind}); err != nil {
		return nil, err
	}
	return t, nil
}

// workerSnapshot is what a call records of the worker that first ran it.
type workerSnapshot struct {
	Secret   string         `json:"secret"`
	Settings *host.Settings `json:"settings"`
}

func snapshotWorker(ctx workflow.Context) (workerSnapshot, error) {
	worker := durable.Recorded(ctx, func() workerSnapshot { return workerSnapshot{Secret: rand.Text(), Settings: host.SettingsOf(ctx)} })
	if worker.Settings == nil {
		return worker, errors.New("btp: this worker needs the plugin from package worker or, in a test, btptest.New")
	}
	return worker, nil
}

// isOwnContext tells whether a CONTEXT is that of a node which this worker reaches through Temporal.
func (s workerSnapshot) isOwnContext(btpContext btpxml.Message) bool {
	return slices.ContainsFunc(btpContext.SuperiorAddresses, func(a btpxml.Address) bool {
		return a == payload.CoordinatorAddress() || payload.Policy{Settings: s.Settings.Settings}.Own(a)
	})
}

// checkSuperior checks the CONTEXT for an inner node. It may be a stranger's, so it cannot name a workflow.
func (s workerSnapshot) checkSuperior(under *btpxml.Message) error {
	if under == nil {
		return nil
	}
	policy, err := payload.NewPolicy(s.Settings.Settings)
	for _, a := range under.SuperiorAddresses {
		err = cmp.Or(err, policy.Check(a == payload.CoordinatorAddress(), a))
	}
	switch {
	case err != nil:
		return refused(btpxml.FaultInvalidSuperior, err.Error())
	case !s.isOwnContext(*under) && policy.Own(payload.CoordinatorAddress()):
		return refused(btpxml.FaultGeneral, "a Superior at another coordinator could not reach this one: set the plugin's URL")
	default:
		return nil
	}
}

func refused(fault btpxml.FaultType, text string) error {
	return &btp.RefusedError{Fault: fault, Text: text}
}

// startNode returns the future of the node's workflow, if this run has one.
func (s workerSnapshot) startNode(ctx workflow.Context, node *protocol.Node, request btpxml.Message, detached bool) (workflow.Future, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	options := childOptions(ctx, node.ID, s.Settings.TaskQueue)
	options.Memo = payload.SummaryOf(node).Memo()
	if detached {
		ctx, _ = workflow.NewDisconnectedContext(ctx)
	} else {
		options.ParentClosePolicy = enums.PARENT_CLOSE_POLICY_REQUEST_CANCEL
	}
	start := payload.Start{Version: payload.Version, Begin: &request, TransactionID: node.TransactionID, Home: &s.Settings.Home}
	child := workflow.ExecuteChildWorkflow(workflow.WithChildOptions(host.Unbind(ctx), options), payload.NodeWorkflow, payload.Pack(start))
	err := child.GetChildWorkflowExecution().Get(ctx, nil)
	if _, startedBefore := errors.AsType[*temporal.ChildWorkflowExecutionAlreadyStartedError](err); startedBefore {
		return nil, nil // this workflow has been reset, and started it in the run before
	}
	if err != nil {
		return nil, fmt.Errorf("btp: starting the transaction's workflow: %w", err)
	}
	return child, nil
}

// childOptions replaces all of the caller's, so that no timeout, retry or cron cuts the child short.
func childOptions(ctx workflow.Context, id, taskQueue string) workflow.ChildWorkflowOptions {
	return workflow.ChildWorkflowOptions{
		TaskQueue: cmp.Or(taskQueue, workflow.GetInfo(ctx).TaskQueueName), WorkflowID: id,
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
		ParentClosePolicy:     enums.PARENT_CLOSE_POLICY_ABANDON,
		WaitForCancellation:   true,
	}
}

// Atom runs work in a new atom, under a context from Transaction.Bind, and then confirms it. If work
// fails, the atom is cancelled. The error is work's, or else Confirm's.
func Atom(ctx workflow.Context, o BeginOptions, work func(workflow.Context) error) error {
	if o.Under != nil {
		return errors.New("btp: Atom confirms, which only the top of a tree can: use Begin")
	}
	tx, err := Begin(ctx, btpxml.Atom, o)
	if err != nil {
		return err
	}
	if err = work(tx.Bind(ctx)); err == nil {
		return tx.Confirm(ctx, btp.All())
	}
	// An atom that was never asked to confirm cannot, so a cancel that is slow is no news.
	if cancelErr := tx.cleanUp(ctx); cancelErr != nil && !errors.Is(cancelErr, btp.ErrNotKnown) {
		return errors.Join(err, cancelErr)
	}
	return err
}
