package userflows

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	sdkpb "go.temporal.io/api/sdk/v1"
	"go.temporal.io/api/workflowservice/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/worker"
	"github.com/temporal-btp/btp/workflows"
)

func HoldRoom(context.Context, workflows.PrepareInput[bool]) (int, error) { return 70, nil }

func BookRoom(_ context.Context, in workflows.ConfirmInput[bool, int]) error {
	if givenAway := in.Data; givenAway {
		return fmt.Errorf("%w: it was *given* away", workflows.ErrHazard)
	}
	return nil
}

func FreeRoom(context.Context, workflows.CancelInput[bool, int]) error { return nil }

// BookInn returns the ID of its transaction.
func BookInn(ctx workflow.Context, givenAway bool) (string, error) {
	inn := workflows.Hold("Harbour Inn", givenAway, HoldRoom, BookRoom, FreeRoom)
	grand := workflows.Hold("Grand Hotel", false, HoldRoom, BookRoom, FreeRoom)
	tx, err := workflows.Begin(ctx, btp.Cohesion, workflows.BeginOptions{Name: "Oslo", Participants: workflows.List(inn, grand)})
	if err != nil {
		return "", err
	}
	if _, err := tx.Prepare(ctx, btp.All()); err != nil {
		return "", err
	}
	if err := tx.Confirm(ctx, btp.Only(inn.ID())); err != nil && !givenAway {
		return "", err
	}
	return tx.ID(), nil
}

// bookInn runs BookInn on a task queue of its own, and returns the ID of its transaction.
func (t *trial) bookInn(givenAway bool) (id string) {
	plugin := worker.New(coordinator.Client, worker.Options{})
	w := sdkworker.New(coordinator.Client, t.key, sdkworker.Options{Plugins: []sdkworker.Plugin{plugin}})
	w.RegisterWorkflow(BookInn)
	w.RegisterActivity(HoldRoom)
	w.RegisterActivity(BookRoom)
	w.RegisterActivity(FreeRoom)
	t.check(w.Start())
	t.Cleanup(w.Stop)
	run, err := coordinator.Client.ExecuteWorkflow(t.ctx, sdkclient.StartWorkflowOptions{ID: t.key, TaskQueue: t.key}, BookInn, givenAway)
	t.check(err)
	t.check(run.Get(t.ctx, &id))
	t.awaitClosed(id)
	return id
}

// summaries returns those of a workflow's commands, one to a line, and fails the test if one that can have a
// summary lacks it.
func (t *trial) summaries(workflowID string) string {
	history, err := histories.Fetch(t.ctx, coordinator.Client, workflow.Execution{ID: workflowID})
	t.check(err)
	var all []string
	for _, event := range history.GetEvents() {
		switch event.GetEventType() {
		case enums.EVENT_TYPE_MARKER_RECORDED, enums.EVENT_TYPE_TIMER_STARTED, enums.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED,
			enums.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED:
			var summary string
			t.check(converter.GetDefaultDataConverter().FromPayload(event.GetUserMetadata().GetSummary(), &summary))
			if summary == "" {
				t.Errorf("event %d, %s, has no summary", event.GetEventId(), event.GetEventType())
			}
			all = append(all, summary)
		default:
		}
	}
	return strings.Join(all, "\n")
}

func (t *trial) details(workflowID string) string {
	answer, err := coordinator.Client.QueryWorkflow(t.ctx, workflowID, "", "__temporal_workflow_metadata")
	t.check(err)
	var metadata sdkpb.WorkflowMetadata
	t.check(answer.Get(&metadata))
	return metadata.GetCurrentDetails()
}

func TestTemporalsUIShowsATransactionInTheUsersWords(tt *testing.T) {
	t := newTrial(tt)
	id := t.bookInn(false)
	parent, node := t.summaries(t.key), t.summaries(id)
	for _, want := range []string{"Begin Oslo", "Cohesion: Oslo", "Ask for offers", "Confirm Harbour Inn in Oslo"} {
		kit.Contains(t, parent, want)
	}
	for _, want := range []string{"Prepare Grand Hotel", "Tell the application the offers", "Confirm Harbour Inn", "Cancel Grand Hotel"} {
		kit.Contains(t, node, want)
	}
	kit.Equal(t, "the offers waited for a commit", strings.Contains(node, "cancelled on purpose"), false)
	kit.Contains(t, t.details(id), "Cohesion: Oslo is **confirmed**")
	kit.Contains(t, t.details(id), "| Grand Hotel | cancelled |")
}

func TestTemporalsUIFindsAMixedTransactionWithNoSearchAttribute(tt *testing.T) {
	t := newTrial(tt)
	id := t.bookInn(true)
	kit.Contains(t, t.summaries(id), "Needs attention. Cohesion: Oslo")
	query := fmt.Sprintf("WorkflowType = 'btp.Unresolved' AND ExecutionStatus = 'Running' AND TaskQueue = '%s'", t.key)
	t.until("the mixed outcome in the list", func() bool {
		listed, err := coordinator.Client.ListWorkflow(t.ctx, &workflowservice.ListWorkflowExecutionsRequest{Query: query})
		return err == nil && len(listed.GetExecutions()) == 1
	})
	for _, workflowID := range []string{id, payload.UnresolvedID(id)} {
		kit.Contains(t, t.details(workflowID), "is **mixed**")
		kit.Contains(t, t.details(workflowID), `it was \*given\* away`)
	}
}
