package userflows

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	sdkclient "go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var coordinator *service.Service

func TestMain(m *testing.M) {
	// Several tests wait ten seconds, so more run at once than there are cores.
	if err := errors.Join(flag.Set("test.parallel", "4"), run(m)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) error {
	folder, err := os.MkdirTemp("", "userflows")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	coordinator, err = service.Start(context.Background(), service.Options{
		Embedded: embedded.Options{Dir: folder}, Register: register, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return err
	}
	defer coordinator.Stop()
	m.Run()
	return nil
}

// trial is one test's workflow and books.
type trial struct {
	*testing.T
	ctx context.Context
	*books
	run sdkclient.WorkflowRun
}

func newTrial(t *testing.T) *trial {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), kit.Timeout)
	t.Cleanup(cancel)
	return &trial{T: t, ctx: ctx, books: openBooks()}
}

func (t *trial) check(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (t *trial) start(p plan) { t.startOn(payload.DefaultTaskQueue, p) }

// startOn gives the workflow timeouts that its children must not inherit.
func (t *trial) startOn(taskQueue string, p plan) {
	t.Helper()
	p.Books = t.key
	var err error
	t.run, err = coordinator.Client.ExecuteWorkflow(t.ctx, sdkclient.StartWorkflowOptions{
		ID: t.key, TaskQueue: taskQueue, WorkflowExecutionTimeout: time.Hour, WorkflowRunTimeout: time.Hour,
	}, Terminator, p)
	t.check(err)
}

func (t *trial) until(what string, condition func() bool) {
	t.Helper()
	for !condition() {
		select {
		case <-t.ctx.Done():
			t.Fatalf("never saw %s; the books hold %q", what, t.read())
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (t *trial) see(entries ...string) {
	t.Helper()
	for _, entry := range entries {
		t.until(entry, func() bool { return slices.Contains(t.read(), entry) })
	}
}

// value waits for a note of the form "name=value".
func (t *trial) value(name string) (value string) {
	t.Helper()
	t.until(name, func() bool {
		return slices.ContainsFunc(t.read(), func(entry string) (found bool) {
			value, found = strings.CutPrefix(entry, name+"=")
			return found
		})
	})
	return value
}

// wantBooks compares the steps that have run, in any order.
func (t *trial) wantBooks(want ...string) {
	t.Helper()
	t.see(want...)
	got := slices.DeleteFunc(t.read(), func(entry string) bool { return strings.Contains(entry, "=") })
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(slices.Compact(got), want) {
		t.Errorf("the books hold %q, want %q", got, want)
	}
}

func (t *trial) proceed() {
	t.Helper()
	t.check(coordinator.Client.SignalWorkflow(t.ctx, t.key, "", proceed, nil))
}

func (t *trial) terminate(workflowID string) {
	t.Helper()
	t.check(coordinator.Client.TerminateWorkflow(t.ctx, workflowID, "", "a test"))
}

func (t *trial) wantAnswer(want string) {
	t.Helper()
	var got string
	t.check(coordinator.Client.GetWorkflow(t.ctx, t.key, "").Get(t.ctx, &got))
	if got != want {
		t.Errorf("the Terminator was told %q, want %q", got, want)
	}
}

func (t *trial) wantOutcome(want btp.Outcome) {
	t.Helper()
	var result btp.Result
	t.check(coordinator.Client.GetWorkflow(t.ctx, t.value("tx"), "").Get(t.ctx, &result))
	if result.Outcome != want {
		t.Errorf("the transaction ended as %+v, want %s", result, want)
	}
}

func (t *trial) status() btp.Status {
	t.Helper()
	status, err := client.New(coordinator.Client, client.Options{}).Transaction(t.value("tx")).Status(t.ctx)
	t.check(err)
	return status
}

func (t *trial) awaitClosed(workflowID string) {
	t.Helper()
	t.until("the end of "+workflowID, func() bool {
		described, err := coordinator.Client.DescribeWorkflowExecution(t.ctx, workflowID, "")
		return err == nil && described.GetWorkflowExecutionInfo().GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	})
}
