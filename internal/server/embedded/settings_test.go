package embedded

import (
	"crypto/rand"
	"errors"
	"strings"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestSettings(t *testing.T) {
	var logs transcript
	c, _ := connect(t, client.Options{HostPort: start(t, Options{Logger: logs.logger()}).Address()})

	t.Run("a start is eager", func(t *testing.T) {
		reply, err := c.WorkflowService().StartWorkflowExecution(t.Context(), &workflowservice.StartWorkflowExecutionRequest{
			Namespace: defaultNamespace, WorkflowId: "eager", RequestId: rand.Text(), RequestEagerExecution: true,
			WorkflowType: &commonpb.WorkflowType{Name: "empty"}, TaskQueue: &taskqueuepb.TaskQueue{Name: "unpolled"},
		})
		kit.Must(t, err)
		if reply.EagerWorkflowTask == nil {
			t.Error("the reply carries no workflow task")
		}
	})
	t.Run("updates and activities run", func(t *testing.T) {
		run, err := c.ExecuteWorkflow(t.Context(), eager(""), staged)
		kit.Must(t, err)
		update, err := c.UpdateWorkflow(t.Context(), client.UpdateWorkflowOptions{
			WorkflowID: run.GetID(), UpdateName: "echo", Args: []any{"hello"}, WaitForStage: client.WorkflowUpdateStageCompleted,
		})
		kit.Must(t, err)
		var got string
		if err := update.Get(t.Context(), &got); err != nil || got != "hello" {
			t.Errorf("got %q, %v", got, err)
		}
	})
	t.Run("an ID can be reused at once", func(t *testing.T) {
		for range 5 {
			kit.Must(t, runEmpty(t.Context(), c, "reused"))
		}
	})
	t.Run("none of that logs an error", func(t *testing.T) {
		if text := logs.String(); text != "" {
			t.Error(text)
		}
	})
	t.Run("a payload has a cluster's limit", func(t *testing.T) {
		_, err := c.ExecuteWorkflow(t.Context(), eager(""), "empty", strings.Repeat("x", 2<<20))
		if _, ok := errors.AsType[*serviceerror.InvalidArgument](err); !ok {
			t.Errorf("got %v", err)
		}
	})
}
