package orders

import (
	"errors"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/workflows"
)

const (
	// TaskQueue is where the workflows and their transactions run.
	TaskQueue = "shop"
	// SignalResume ends a Pause.
	SignalResume = "resume"
	// QueryProgress returns a Progress.
	QueryProgress = "progress"
	// CallActivity takes an Item to a service, and returns its inferior-identifier.
	CallActivity = "call-service"

	signalEnrolled = "enrolled"
	// stepTimeout is brief, so that a step is soon tried again if its worker is killed. callTimeout is
	// ample, since a service cancels the work of a call that is cut short.
	stepTimeout = 5 * time.Second
	callTimeout = 3 * time.Minute
)

// Progress is how far a workflow has come.
type Progress struct {
	// Node is the workflow ID of its transaction.
	Node string
	// Call is the latest that it has started.
	Call Call
}

// Register adds the workflows to a worker or a replayer.
func Register(r interface{ RegisterWorkflow(workflow any) }) {
	r.RegisterWorkflow(Place)
	r.RegisterWorkflow(PlaceAtom)
	r.RegisterWorkflow(Continue)
	r.RegisterWorkflow(Subcontract)
	r.RegisterWorkflow(Supply)
}

// Place begins an order's transaction, adds its Items, and makes its calls. It returns what it then believes.
func Place(ctx workflow.Context, order Order) (btp.Outcome, error) {
	options := workflows.BeginOptions{Name: order.ID, TimeLimit: time.Hour, Detached: slices.Contains(order.Calls, ContinueAsNew)}
	tx, err := workflows.Begin(ctx, order.Type, options)
	if err != nil {
		return "", err
	}
	inferiors, err := addItems(tx.Bind(ctx), order.Items...)
	if err != nil {
		return "", err
	}
	return Continue(ctx, order, tx, inferiors)
}

// Continue makes an order's calls, in the run that began its transaction or in a later one.
func Continue(ctx workflow.Context, order Order, tx *workflows.Transaction, inferiors []string) (btp.Outcome, error) {
	progress, err := reportProgress(ctx, tx.ID())
	if err != nil {
		return "", err
	}
	for at, call := range order.Calls {
		progress.Call = call
		switch call {
		case Pause:
			if pause(ctx) != nil {
				return Believe(Cancel, tx.Cancel(ctx))
			}
		case Wait:
			err = tx.Wait(ctx)
		case AddLate:
			_, err = addItems(tx.Bind(ctx), Item{Order: order.ID, Name: "late", Via: Activities})
			if _, refused := errors.AsType[*btp.RefusedError](err); refused {
				err = nil
			}
		case ContinueAsNew:
			order.Calls = order.Calls[at+1:]
			return "", workflow.NewContinueAsNewError(ctx, Continue, order, tx, inferiors)
		default:
			err = Request(ctx, tx, call, inferiors)
		}
		if err != nil {
			break
		}
	}
	return Believe(progress.Call, err)
}

var errFailed = errors.New("the order failed")

// PlaceAtom is Place through workflows.Atom. Its calls are Pause and Fail.
func PlaceAtom(ctx workflow.Context, order Order) (btp.Outcome, error) {
	err := workflows.Atom(ctx, workflows.BeginOptions{}, func(ctx workflow.Context) error {
		progress, err := reportProgress(ctx, workflows.ContextOf(ctx).SuperiorID)
		if err != nil {
			return err
		}
		if _, err := addItems(ctx, order.Items...); err != nil {
			return err
		}
		for _, progress.Call = range order.Calls {
			if progress.Call == Fail || pause(ctx) != nil {
				return errFailed
			}
		}
		return nil
	})
	if errors.Is(err, errFailed) {
		return btp.Cancelled, nil
	}
	return Believe(Confirm, err)
}

// Subcontract puts an Item in an inner node, tells its parent the node's identifier, and waits for the outcome.
func Subcontract(ctx workflow.Context, item Item) (btp.Outcome, error) {
	tx, err := workflows.Begin(ctx, btpxml.Atom, workflows.BeginOptions{Under: workflows.ContextOf(ctx)})
	if err != nil {
		return "", err
	}
	item.Via = Activities
	if _, err := addItems(tx.Bind(ctx), item); err != nil {
		return "", err
	}
	parent := workflow.GetInfo(ctx).ParentWorkflowExecution.ID
	if err := workflow.SignalExternalWorkflow(ctx, parent, "", signalEnrolled, tx.InferiorID()).Get(ctx, nil); err != nil {
		return "", err
	}
	return Believe(Wait, tx.Wait(ctx))
}

// Supply is an Inferior whose steps are workflow code.
func Supply(ctx workflow.Context, e workflows.Enlistment[Item]) (btp.Outcome, error) {
	return e.Serve(ctx, workflows.Steps[Item]{
		Prepare: func(ctx workflow.Context, w workflows.Work[Item]) (offer workflows.Offer, err error) {
			err = workflow.ExecuteActivity(withRetries(ctx), string(PrepareStep), w).Get(ctx, &offer)
			return offer, err
		},
		Confirm: func(ctx workflow.Context, w workflows.Work[Item]) error {
			return workflow.ExecuteActivity(withRetries(ctx), string(ConfirmStep), w).Get(ctx, nil)
		},
		Cancel: func(ctx workflow.Context, w workflows.Work[Item]) error {
			return workflow.ExecuteActivity(withRetries(ctx), string(CancelStep), w).Get(ctx, nil)
		},
	})
}

// addItems returns the Items' inferior-identifiers. ctx must be bound to a transaction.
func addItems(ctx workflow.Context, items ...Item) ([]string, error) {
	var inferiors []string
	for _, item := range items {
		id, err := addItem(withRetries(ctx), item)
		if err != nil {
			return nil, err
		}
		inferiors = append(inferiors, id)
	}
	return inferiors, nil
}

func addItem(ctx workflow.Context, item Item) (id string, err error) {
	switch item.Via {
	case Activities:
		steps := workflows.Inferior{Name: item.Name, Prepare: string(PrepareStep), Confirm: string(ConfirmStep), Cancel: string(CancelStep)}
		return workflows.Enlist(ctx, steps, item)
	case Workflow:
		return workflows.Enlist(ctx, workflows.Inferior{Name: item.Name, Workflow: Supply}, item)
	case InnerNode:
		options := workflow.ChildWorkflowOptions{ParentClosePolicy: enums.PARENT_CLOSE_POLICY_ABANDON}
		workflow.ExecuteChildWorkflow(workflow.WithChildOptions(ctx, options), Subcontract, item)
		workflow.GetSignalChannel(ctx, signalEnrolled).Receive(ctx, &id)
		return id, nil
	default:
		err = workflow.ExecuteActivity(workflow.WithStartToCloseTimeout(ctx, callTimeout), CallActivity, item).Get(ctx, &id)
		return id, err
	}
}

func withRetries(ctx workflow.Context) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: stepTimeout,
		RetryPolicy:         &temporal.RetryPolicy{MaximumInterval: 2 * time.Second},
	})
}

// pause fails if the workflow is cancelled first.
func pause(ctx workflow.Context) error {
	resume := workflow.GetSignalChannel(ctx, SignalResume)
	err := workflow.Await(ctx, func() bool { return resume.Len() > 0 })
	resume.ReceiveAsync(nil)
	return err
}

func reportProgress(ctx workflow.Context, node string) (*Progress, error) {
	progress := &Progress{Node: node}
	return progress, workflow.SetQueryHandler(ctx, QueryProgress, func() (Progress, error) { return *progress, nil })
}
