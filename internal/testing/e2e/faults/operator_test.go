package faults

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// What an operator does to one deal.
const (
	terminateNode     fault = "operator: terminates a transaction's workflow"
	deleteNode        fault = "operator: deletes a transaction's workflow"
	resetNode         fault = "operator: resets a transaction's workflow"
	moveNode          fault = "operator: moves a transaction"
	terminateWorkflow fault = "operator: terminates an application's workflow"
	resetWorkflow     fault = "operator: resets an application's workflow"
	terminateInferior fault = "operator: terminates an Inferior's workflow"
)

const namespace = "default"

// errTooLate says that there was nothing left for the operator to act on.
var errTooLate = errors.New("the operator came too late")

// interfereWhile has the operator act on a deal's transaction, before its Terminator's request or while that runs.
func (s *site) interfereWhile(ctx context.Context, d *deal, terminate func() error) error {
	id := identifier.Locate(d.id)
	if d.operatorDelay == 0 {
		return errors.Join(s.interfere(ctx, d, id), terminate())
	}
	done := make(chan error)
	go func() { done <- s.interfere(ctx, d, id) }()
	return errors.Join(terminate(), <-done)
}

func (s *site) interfereWithWorkflow(ctx context.Context, d *deal) error {
	switch d.fault {
	case terminateWorkflow, resetWorkflow:
		return s.interfere(ctx, d, d.name)
	case terminateNode, deleteNode, resetNode, terminateInferior:
		p, err := s.awaitGathered(ctx, d)
		d.id = p.ID
		switch {
		case err != nil, !p.Gathered:
			return err
		case d.fault != terminateInferior:
			return s.interfere(ctx, d, p.ID)
		case len(p.Enlisted) > 0:
			return s.interfere(ctx, d, p.Enlisted[0])
		}
	}
	return nil
}

// interfere does to a workflow what the deal's fault says, if that is an operator's.
func (s *site) interfere(ctx context.Context, d *deal, id string) error {
	var act func() error
	switch d.fault {
	case terminateNode, terminateWorkflow, terminateInferior:
		act = func() error { return s.temporal.TerminateWorkflow(ctx, id, "", "a mistake") }
	case deleteNode:
		act = func() error { return s.delete(ctx, id) }
	case resetNode, resetWorkflow:
		requestID := rand.Text()
		act = func() error { return s.reset(ctx, id, d.resetTo, requestID) }
	case moveNode:
		act = func() error { return s.move(ctx, id) }
	default:
		return nil
	}
	pause(ctx, d.operatorDelay)
	return kit.Await(ctx, func() error {
		err := act()
		if err == nil {
			s.faults.note(d.fault)
		}
		if isNotFound(err) || errors.Is(err, errTooLate) {
			return nil
		}
		return err
	})
}

func isNotFound(err error) bool {
	_, is := errors.AsType[*serviceerror.NotFound](err)
	return is
}

// delete returns once the workflow's latest run is gone, which Temporal sees to in the background.
func (s *site) delete(ctx context.Context, id string) error {
	described, err := s.temporal.DescribeWorkflowExecution(ctx, id, "")
	if err != nil {
		return err
	}
	run := described.GetWorkflowExecutionInfo().GetExecution()
	request := &workflowservice.DeleteWorkflowExecutionRequest{Namespace: namespace, WorkflowExecution: run}
	if _, err := s.temporal.WorkflowService().DeleteWorkflowExecution(ctx, request); err != nil {
		return err
	}
	return kit.Await(ctx, func() error {
		if _, err := s.temporal.DescribeWorkflowExecution(ctx, id, run.GetRunId()); !isNotFound(err) {
			return errors.Join(err, errors.New("the workflow is still there"))
		}
		return nil
	})
}

// reset takes a workflow back to one of its tasks: the first for a fraction of 0, and the last for nearly 1.
func (s *site) reset(ctx context.Context, id string, fraction float64, requestID string) error {
	var tasks []int64
	events := s.temporal.GetWorkflowHistory(ctx, id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			return err
		}
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
			tasks = append(tasks, event.GetEventId())
		}
	}
	if len(tasks) == 0 {
		return errors.New("the workflow has not completed a task")
	}
	_, err := s.temporal.ResetWorkflowExecution(ctx, &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: namespace, WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: id}, Reason: "a mistake",
		WorkflowTaskFinishEventId: tasks[int(fraction*float64(len(tasks)))], RequestId: requestID,
	})
	return err
}

func (s *site) move(ctx context.Context, id string) error {
	body, err := json.Marshal(object{"moveTo": s.destination.proxy.url + "/btp"})
	if err != nil {
		return err
	}
	exported, err := post(ctx, s.home.URL(transactionPath(id, "export")), "application/json", body)
	switch {
	case err != nil:
		return err
	case exported.status != http.StatusOK && s.home.proxy.onWrongStore.Load():
		return errors.New("the coordinator is on the wrong store")
	case exported.status != http.StatusOK:
		return errTooLate
	}
	imported, err := post(ctx, s.destination.URL("/api/v1/import"), "application/xml", exported.body)
	if err == nil && imported.status >= http.StatusBadRequest {
		return fmt.Errorf("importing: %s", imported.body)
	}
	return err
}
