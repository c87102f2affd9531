package listing

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/api/serviceerror"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

// modelRun is a run in a modelIndex. Its key places it in Temporal's order, where an open run closes last.
type modelRun struct {
	id, kind string
	status   enums.WorkflowExecutionStatus
	key      position
	summary  payload.Summary
}

var stillOpen = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)

// modelIndex is a Temporal whose workers answer no query, and whose runs a test can change between any two pages. The
// console's tests list from real ones.
type modelIndex struct {
	client.Client
	runs     []*modelRun
	latest   map[string]*modelRun
	requests atomic.Int64
	// pollAge is how long ago a worker last polled.
	pollAge time.Duration
}

func newModelIndex() *modelIndex { return &modelIndex{latest: map[string]*modelRun{}} }

func modelID(n int) string { return fmt.Sprintf("urn:btp:superior:%032x", n) }

func (x *modelIndex) start(id, kind string, at time.Time, summary payload.Summary) *modelRun {
	run := &modelRun{id, kind, enums.WORKFLOW_EXECUTION_STATUS_RUNNING, position{at, stillOpen, fmt.Sprintf("%08d", len(x.runs))}, summary}
	x.runs, x.latest[id] = append(x.runs, run), run
	return run
}

func (r *modelRun) end(status enums.WorkflowExecutionStatus, at time.Time) {
	r.status, r.key.Closed = status, at
}

func (r *modelRun) info() *workflowpb.WorkflowExecutionInfo {
	memo, _ := converter.GetDefaultDataConverter().ToPayload(r.summary.Memo()[payload.MemoKey])
	if r.summary.State == "" {
		memo.Data = []byte("not JSON")
	}
	info := &workflowpb.WorkflowExecutionInfo{
		Execution: &commonpb.WorkflowExecution{WorkflowId: r.id, RunId: r.key.RunID}, Type: &commonpb.WorkflowType{Name: r.kind},
		Status: r.status, StartTime: timestamppb.New(r.key.Started), Memo: &commonpb.Memo{Fields: map[string]*commonpb.Payload{payload.MemoKey: memo}},
	}
	if !r.key.Closed.Equal(stillOpen) {
		info.CloseTime = timestamppb.New(r.key.Closed)
	}
	return info
}

func modelCondition(condition string) func(*modelRun) bool {
	words := strings.SplitN(condition, " ", 3)
	limit, _ := time.Parse(time.RFC3339Nano, strings.Trim(words[2], "'"))
	inTime := func(t time.Time) bool {
		return !t.Equal(stillOpen) && strings.Contains(words[1], [3]string{"<", "=", ">"}[t.Compare(limit)+1])
	}
	values := map[string]bool{}
	for value := range strings.SplitSeq(words[2], "'") {
		values[value] = true
	}
	among := func(value string) bool { return values[value] == (words[1] != "!=") }
	return map[string]func(*modelRun) bool{
		"WorkflowId":      func(r *modelRun) bool { return among(r.id) },
		"WorkflowType":    func(r *modelRun) bool { return among(r.kind) },
		"ExecutionStatus": func(r *modelRun) bool { return among(r.status.String()) },
		"StartTime":       func(r *modelRun) bool { return inTime(r.key.Started) },
		"CloseTime":       func(r *modelRun) bool { return inTime(r.key.Closed) },
	}[words[0]]
}

func temporalOrder(a, b position) int { return cmp.Or(b.Closed.Compare(a.Closed), newestFirst(a, b)) }

func (x *modelIndex) ListWorkflow(_ context.Context, r *workflowservice.ListWorkflowExecutionsRequest) (*workflowservice.ListWorkflowExecutionsResponse, error) {
	x.requests.Add(1)
	if strings.Contains(r.GetQuery(), "imported") {
		return nil, errors.New("a user's text is in the query " + r.GetQuery())
	}
	found := slices.Clone(x.runs)
	for condition := range strings.SplitSeq(r.GetQuery(), " AND ") {
		holds := modelCondition(condition)
		found = slices.DeleteFunc(found, func(run *modelRun) bool { return !holds(run) })
	}
	if after := (position{}); json.Unmarshal(r.GetNextPageToken(), &after) == nil {
		found = slices.DeleteFunc(found, func(run *modelRun) bool { return temporalOrder(run.key, after) <= 0 })
	}
	slices.SortFunc(found, func(a, b *modelRun) int { return temporalOrder(a.key, b.key) })
	page := &workflowservice.ListWorkflowExecutionsResponse{}
	if size := cmp.Or(int(r.GetPageSize()), maxBatch); len(found) >= size {
		found = found[:size]
		page.NextPageToken, _ = json.Marshal(found[size-1].key)
	}
	for _, run := range found {
		page.Executions = append(page.Executions, run.info())
	}
	return page, nil
}

func (x *modelIndex) DescribeWorkflowExecution(_ context.Context, id, _ string) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	x.requests.Add(1)
	if run := x.latest[id]; run != nil {
		return &workflowservice.DescribeWorkflowExecutionResponse{WorkflowExecutionInfo: run.info()}, nil
	}
	return nil, serviceerror.NewNotFound("no such workflow")
}

// CountWorkflow is asked only whether the index can narrow a search, and it cannot.
func (x *modelIndex) CountWorkflow(context.Context, *workflowservice.CountWorkflowExecutionsRequest) (*workflowservice.CountWorkflowExecutionsResponse, error) {
	x.requests.Add(1)
	return nil, serviceerror.NewInvalidArgument("no such search attribute")
}

func (x *modelIndex) DescribeTaskQueue(context.Context, string, enums.TaskQueueType) (*workflowservice.DescribeTaskQueueResponse, error) {
	x.requests.Add(1)
	poller := &taskqueuepb.PollerInfo{LastAccessTime: timestamppb.New(time.Now().Add(-x.pollAge))}
	return &workflowservice.DescribeTaskQueueResponse{Pollers: []*taskqueuepb.PollerInfo{poller}}, nil
}

// GetWorkflowHistory fails, so no row can be read from its workflow.
func (x *modelIndex) GetWorkflowHistory(context.Context, string, string, bool, enums.HistoryEventFilterType) client.HistoryEventIterator {
	x.requests.Add(1)
	return unreadableHistory{}
}

type unreadableHistory struct{}

func (unreadableHistory) HasNext() bool { return true }

func (unreadableHistory) Next() (*historypb.HistoryEvent, error) {
	return nil, errors.New("no history")
}

// walk reads every page, and calls between after each.
func (x *modelIndex) walk(t *testing.T, f Filter, between func()) (rows []Row) {
	t.Helper()
	for more := true; more; more = f.Page != "" {
		listing, err := New(gateway.New(x, gateway.Options{})).List(t.Context(), f)
		if err != nil || len(listing.Rows) > cmp.Or(f.Limit, DefaultLimit) {
			t.Fatalf("got %d rows, %v", len(listing.Rows), err)
		}
		rows, f.Page = append(rows, listing.Rows...), listing.Next
		between()
	}
	return rows
}
