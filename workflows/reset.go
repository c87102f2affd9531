package workflows

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// A reset takes a workflow back to an earlier task. What the abandoned run did after that point stays done,
// and the new run knows nothing of it. Three rules keep work from being confirmed twice.
//
//   - Begin, Add and Enlist name what they start after the run's original ID and their place among such
//     calls. Made again, a call finds what it made before.
//   - Begin replaces a transaction only if it has cancelled, and the abandoned run did not act on that.
//     Otherwise the workflow goes on with it, and learns the outcome that stands.
//   - Before it confirms everyone, a run that a reset began looks for Inferiors that it cannot account for.
//     If there is one, it cancels.
//
// The node covers a run that ends without deciding: see parentWatch.

const beginCall = "begin"

// beginAttempt names the transaction that a call of Begin starts after it has replaced so many others.
func beginAttempt(callName string, attempt int) string {
	return callName + " " + strconv.Itoa(attempt)
}

// resume deals with the transaction that an abandoned run began in this call's place, and tells whether
// to replace it.
func (b beginning) resume(ctx workflow.Context, t *Transaction, nextCallName string) (replace bool, _ error) {
	if err := t.submit(ctx, "Cancel "+t.label()+" after the reset", payload.Request{Abandon: payload.RewoundReason}); err != nil {
		return false, err
	}
	status, err := t.Status(ctx)
	if err != nil {
		return false, err
	}
	// Waiting keeps a new hold from meeting the old one.
	if status.Decision == btpxml.DecisionCancel && errors.Is(t.Wait(ctx), btp.ErrCancelled) {
		if status.Reason == payload.RewoundReason {
			return true, nil
		}
		if b.WorkflowID != "" {
			return false, b.checkSame(ctx, t, status) // the ID names this transaction, whose outcome stands
		}
		// The abandoned run may have answered this cancel with another transaction, which a later call will find.
		followed, err := wasBegun(ctx, nextCallName)
		if err != nil || !followed {
			return err == nil, err
		}
	}
	return false, b.checkSame(ctx, t, status)
}

// checkSame refuses to go on with a transaction that the abandoned run began for other work.
func (b beginning) checkSame(ctx workflow.Context, t *Transaction, status btp.Status) error {
	listed := map[string]bool{}
	for _, inferior := range status.Inferiors {
		listed[inferior.ID] = true
	}
	same := status.Name == b.messageName()
	for id := range useOf(ctx, t.ID()).added {
		same = same && listed[id]
	}
	if !same {
		return refused(btpxml.FaultWrongState, fmt.Sprintf(
			"before the workflow was reset, this call began %s with another name or other participants, and that is %s", t.ID(), status.State))
	}
	return nil
}

// messageName returns the transaction's name as its node has it.
func (b beginning) messageName() string {
	m, _ := b.request.Message.Find(btpxml.Begin)
	return m.Qualifiers.InferiorName()
}

func wasBegun(ctx workflow.Context, callName string) (bool, error) {
	worker, err := snapshotWorker(ctx, "Look for a transaction from before the reset", beginAttempt(callName, 0))
	if err != nil {
		return false, err
	}
	status, err := findStatus(ctx, identifier.Locate(worker.ID))
	return status != nil, err
}

// cancelIfUnaccounted cancels an undecided transaction in which an abandoned run may have left an Inferior.
//
// The run knows the Inferiors that it added itself. It cannot tell whose a service's Inferior is. But if the
// CONTEXT has gone to nobody since the reset, no service has been called twice.
func (t *Transaction) cancelIfUnaccounted(ctx workflow.Context) error {
	use := useOf(ctx, t.ID())
	run := workflow.GetInfo(ctx).WorkflowExecution
	resets, err := callHost[[]int64](ctx, "Find where this workflow was reset", payload.ResetsActivity, payload.Execution{WorkflowID: run.ID, RunID: run.RunID})
	if err != nil {
		return notKnown(err)
	}
	first := slices.IndexFunc(resets, func(eventID int64) bool { return eventID > int64(use.beganAt) })
	if first < 0 {
		return nil
	}
	addedSinceReset := int64(use.lastAddedAt) > resets[first]
	status, err := t.Status(ctx)
	if err != nil || status.State != btpxml.StateActive {
		return err
	}
	for _, inferior := range status.Inferiors {
		// An earlier run of a workflow that continued as new may have added Inferiors too.
		suspect := addedSinceReset || (use.beganHere && addedByWorkflow(inferior))
		if suspect && !use.added[inferior.ID] && remains(inferior) {
			return t.submit(ctx, "Cancel "+t.label()+" after the reset", payload.Request{Abandon: "the workflow was reset, and the run that was abandoned may have added " + nameOf(inferior)})
		}
	}
	return nil
}

func addedByWorkflow(inferior btp.InferiorStatus) bool {
	return protocol.IsStepsID(inferior.ID) || strings.HasPrefix(inferior.Address, payload.InferiorPrefix)
}

// remains tells whether "all" would include an Inferior.
func remains(inferior btp.InferiorStatus) bool {
	return !slices.Contains([]btpxml.State{
		btpxml.StateResigned, btpxml.StateCancelling, btpxml.StateCancelled, btpxml.StateAutonomouslyCancelled,
	}, inferior.Status)
}

func nameOf(inferior btp.InferiorStatus) string {
	if inferior.Name != "" {
		return inferior.Name
	}
	return inferior.ID
}

// findEarlierEnlistment tells whether an abandoned run has enrolled an Inferior. If the same call enrolled one
// with other data, enlisting this one too would do the work twice, so it is refused.
func findEarlierEnlistment(ctx workflow.Context, superiorID, id string) (bool, error) {
	status, err := findStatus(ctx, superiorID)
	if err != nil || status == nil {
		return false, err
	}
	if lists(*status, id) {
		return true, nil
	}
	for _, inferior := range status.Inferiors {
		if sameEnlistCall(inferior.ID, id) && remains(inferior) {
			return false, refused(btpxml.FaultDuplicateInferior,
				"before the workflow was reset, this call enlisted "+nameOf(inferior)+" with other data")
		}
	}
	return false, nil
}

// awaitEarlierEnlistment waits for an Inferior that an abandoned run started, and that had not yet enrolled.
func awaitEarlierEnlistment(ctx workflow.Context, superiorID, id string) error {
	for pause := firstEnrolmentPause; ; pause = min(2*pause, maxPollInterval) {
		status, err := findStatus(ctx, superiorID)
		switch {
		case err != nil:
			return err
		case status != nil && lists(*status, id):
			return nil
		case status == nil || status.State != btpxml.StateActive:
			return refused(btpxml.FaultWrongState, "the transaction takes no more Inferiors")
		}
		if err := durable.Sleep(ctx, "Wait for the participant to join", pause); err != nil {
			return notKnown(err)
		}
	}
}

func lists(status btp.Status, id string) bool {
	return slices.ContainsFunc(status.Inferiors, func(inferior btp.InferiorStatus) bool { return inferior.ID == id })
}
