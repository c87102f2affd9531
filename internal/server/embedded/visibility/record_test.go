package visibility

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/server/common/namespace"
	"go.temporal.io/server/common/persistence/visibility/manager"
	"go.temporal.io/server/common/persistence/visibility/store"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func openView(t *testing.T) visibilityStore {
	t.Helper()
	index, err := Open(t.Context(), filepath.Join(t.TempDir(), "visibility.db"))
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, index.Close()) })
	return visibilityStore{index.db, index.writer}
}

func task(id int64, status enumspb.WorkflowExecutionStatus) *store.InternalVisibilityRequestBase {
	return &store.InternalVisibilityRequestBase{
		NamespaceID: "ours", WorkflowID: "w", RunID: "r", TaskID: id, Status: status, StartTime: time.Unix(1, 0),
	}
}

func checkCount(t *testing.T, v visibilityStore, id namespace.ID, query string, want int64) {
	t.Helper()
	got, err := v.CountWorkflowExecutions(t.Context(), &manager.CountWorkflowExecutionsRequest{NamespaceID: id, Query: query})
	kit.Must(t, err)
	if got.Count != want {
		t.Errorf("%q counts %d in %s, want %d", query, got.Count, id, want)
	}
}

func TestALateTaskDoesNotReopenARun(t *testing.T) {
	v := openView(t)
	kit.Must(t, v.RecordWorkflowExecutionClosed(t.Context(), &store.InternalRecordWorkflowExecutionClosedRequest{
		InternalVisibilityRequestBase: task(2, enumspb.WORKFLOW_EXECUTION_STATUS_COMPLETED), CloseTime: time.Unix(2, 0),
	}))
	kit.Must(t, v.RecordWorkflowExecutionStarted(t.Context(), &store.InternalRecordWorkflowExecutionStartedRequest{
		InternalVisibilityRequestBase: task(1, enumspb.WORKFLOW_EXECUTION_STATUS_RUNNING),
	}))
	checkCount(t, v, "ours", "ExecutionStatus = 'Completed'", 1)
	checkCount(t, v, "theirs", "WorkflowId = 'other' OR WorkflowId = 'w'", 0)

	kit.Must(t, v.DeleteWorkflowExecution(t.Context(), &manager.VisibilityDeleteWorkflowExecutionRequest{NamespaceID: "ours", RunID: "r"}))
	checkCount(t, v, "ours", "", 0)
}

func TestAQueryPastALimitIsRefusedAndOneAtItRuns(t *testing.T) {
	v := openView(t)
	chain := func(n int) string { return strings.Repeat("RunId = 'r' OR ", n) + "RunId = 'r'" }
	checkCount(t, v, "ours", chain(maxDepth), 0)
	for want, query := range map[string]string{"levels deep": chain(maxDepth + 1), "longer than": chain(maxQueryBytes)} {
		if _, err := parseQuery("ours", query); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
