package visibility

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"math"

	commonpb "go.temporal.io/api/common/v1"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/server/api/visibilityservice/v1"
	"go.temporal.io/server/common/persistence/visibility/manager"
	"go.temporal.io/server/common/persistence/visibility/store"
	"go.temporal.io/server/common/searchattribute/sadefs"
)

// pageToken is a page token: the sort key of the last run on the page before.
type pageToken struct {
	Last, Start int64
	RunID       string
}

func pageTokenOf(run *store.InternalExecutionInfo) pageToken {
	p := pageToken{Last: math.MaxInt64, Start: nanos(run.StartTime), RunID: run.RunID}
	if !run.CloseTime.IsZero() {
		p.Last = nanos(run.CloseTime)
	}
	return p
}

func (v visibilityStore) ListWorkflowExecutions(ctx context.Context, r *manager.ListWorkflowExecutionsRequestV2) (*store.InternalListExecutionsResponse, error) {
	f, err := parseQuery(r.NamespaceID, r.Query)
	if err != nil {
		return nil, err
	}
	if f.byStatus {
		return nil, serviceerror.NewInvalidArgument("invalid query: GROUP BY is for counting, not listing")
	}
	if len(r.NextPageToken) > 0 {
		var after pageToken
		if json.Unmarshal(r.NextPageToken, &after) != nil {
			return nil, serviceerror.NewInvalidArgument("invalid page token")
		}
		f.and("(last_time, start_time, run_id) < (?, ?, ?)", after.Last, after.Start, after.RunID)
	}
	size := max(r.PageSize, 1)
	runs, err := v.runs(ctx, f, size+1)
	if err != nil {
		return nil, err
	}
	page := &store.InternalListExecutionsResponse{Executions: runs[:min(size, len(runs))]}
	if len(runs) > size {
		page.NextPageToken, err = json.Marshal(pageTokenOf(runs[size-1]))
	}
	return page, err
}

func (v visibilityStore) GetWorkflowExecution(ctx context.Context, r *manager.GetWorkflowExecutionRequest) (*store.InternalGetWorkflowExecutionResponse, error) {
	f := inNamespace(r.NamespaceID)
	f.and("run_id = ?", r.RunID)
	runs, err := v.runs(ctx, f, 1)
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, serviceerror.NewNotFoundf("run %s is not in the visibility store", r.RunID)
	}
	return &store.InternalGetWorkflowExecutionResponse{Execution: runs[0]}, nil
}

func (v visibilityStore) runs(ctx context.Context, f *filter, limit int) ([]*store.InternalExecutionInfo, error) {
	return collect(ctx, v.db, scanRun, f.page(), append(f.args, limit))
}

func (f *filter) page() string {
	table := "runs"
	if f.byID {
		table += " INDEXED BY by_workflow" // SQLite would rather read every run than sort a few
	}
	return "SELECT info, memo FROM " + table + " WHERE " + f.where + " ORDER BY last_time DESC, start_time DESC, run_id DESC LIMIT ?"
}

func (v visibilityStore) CountWorkflowExecutions(ctx context.Context, r *manager.CountWorkflowExecutionsRequest) (*store.InternalCountExecutionsResponse, error) {
	f, err := parseQuery(r.NamespaceID, r.Query)
	if err != nil {
		return nil, err
	}
	groups, err := collect(ctx, v.db, scanGroup, "SELECT status, count(*) FROM runs WHERE "+f.where+" GROUP BY status", f.args)
	if err != nil {
		return nil, err
	}
	total := &store.InternalCountExecutionsResponse{}
	for _, group := range groups {
		total.Count += group.Count
	}
	if f.byStatus {
		total.Groups = groups
	}
	return total, nil
}

func scanGroup(rows *sql.Rows) (group store.InternalAggregationGroup, err error) {
	var status enumspb.WorkflowExecutionStatus
	if err := rows.Scan(&status, &group.Count); err != nil {
		return group, err
	}
	name, err := sadefs.EncodeValue(status.String(), enumspb.INDEXED_VALUE_TYPE_KEYWORD)
	group.GroupValues = []*commonpb.Payload{name}
	return group, err
}

func collect[T any](ctx context.Context, db *sql.DB, scan func(*sql.Rows) (T, error), query string, args []any) (all []T, err error) {
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, unavailable(err)
	}
	defer func() { err = unavailable(errors.Join(err, rows.Close())) }()
	for rows.Next() {
		one, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, rows.Err()
}

var errWorkflowsOnly = serviceerror.NewInvalidArgument("the embedded server lists only workflows")

func (visibilityStore) ListChasmExecutions(context.Context, *visibilityservice.ListChasmExecutionsRequest) (*store.InternalListExecutionsResponse, error) {
	return nil, errWorkflowsOnly
}

func (visibilityStore) CountChasmExecutions(context.Context, *visibilityservice.CountChasmExecutionsRequest) (*store.InternalCountExecutionsResponse, error) {
	return nil, errWorkflowsOnly
}
