package visibility

import (
	"context"
	"database/sql"
	"math"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	enumspb "go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/server/common/persistence/visibility/manager"
	"go.temporal.io/server/common/persistence/visibility/store"
	"go.temporal.io/server/common/searchattribute/sadefs"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// Tasks repeat and overtake each other. Their IDs only grow, so the highest wins.
const upsert = `
INSERT INTO runs (namespace_id, run_id, version, workflow_id, workflow_type, task_queue,
	status, start_time, close_time, last_time, info, memo)
VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
ON CONFLICT (run_id, namespace_id) DO UPDATE SET
	version = excluded.version, task_queue = excluded.task_queue, status = excluded.status,
	close_time = excluded.close_time, last_time = excluded.last_time, info = excluded.info, memo = excluded.memo
WHERE excluded.version > version`

func (v visibilityStore) RecordWorkflowExecutionStarted(ctx context.Context, r *store.InternalRecordWorkflowExecutionStartedRequest) error {
	return v.record(ctx, r.InternalVisibilityRequestBase, executionInfo(r.InternalVisibilityRequestBase))
}

func (v visibilityStore) UpsertWorkflowExecution(ctx context.Context, r *store.InternalUpsertWorkflowExecutionRequest) error {
	return v.record(ctx, r.InternalVisibilityRequestBase, executionInfo(r.InternalVisibilityRequestBase))
}

func (v visibilityStore) RecordWorkflowExecutionClosed(ctx context.Context, r *store.InternalRecordWorkflowExecutionClosedRequest) error {
	info := executionInfo(r.InternalVisibilityRequestBase)
	info.CloseTime = timestamppb.New(r.CloseTime)
	info.ExecutionDuration = durationpb.New(r.ExecutionDuration)
	info.HistoryLength = r.HistoryLength
	info.HistorySizeBytes = r.HistorySizeBytes
	info.StateTransitionCount = r.StateTransitionCount
	return v.record(ctx, r.InternalVisibilityRequestBase, info)
}

func (v visibilityStore) DeleteWorkflowExecution(ctx context.Context, r *manager.VisibilityDeleteWorkflowExecutionRequest) error {
	return v.writer.write(ctx, "DELETE FROM runs WHERE run_id = ? AND namespace_id = ?", r.RunID, r.NamespaceID.String())
}

func (v visibilityStore) record(ctx context.Context, r *store.InternalVisibilityRequestBase, info *workflowpb.WorkflowExecutionInfo) error {
	if _, hidden := r.SearchAttributes.GetIndexedFields()[sadefs.TemporalNamespaceDivision]; hidden {
		return nil // Temporal's own executions, such as schedules, are in no list of workflows.
	}
	encoded, err := proto.Marshal(info)
	if err != nil {
		return err
	}
	closed := sql.NullInt64{}
	last := int64(math.MaxInt64)
	if info.CloseTime != nil {
		last = nanos(info.CloseTime.AsTime())
		closed = sql.NullInt64{Int64: last, Valid: true}
	}
	return v.writer.write(ctx, upsert, r.NamespaceID, r.RunID, r.TaskID, r.WorkflowID, r.WorkflowTypeName, r.TaskQueue,
		int64(r.Status), nanos(r.StartTime), closed, last, encoded, r.Memo.GetData())
}

// executionInfo builds what the info column holds for an open run.
func executionInfo(r *store.InternalVisibilityRequestBase) *workflowpb.WorkflowExecutionInfo {
	info := &workflowpb.WorkflowExecutionInfo{
		Execution:        &commonpb.WorkflowExecution{WorkflowId: r.WorkflowID, RunId: r.RunID},
		RootExecution:    &commonpb.WorkflowExecution{WorkflowId: r.RootWorkflowID, RunId: r.RootRunID},
		Type:             &commonpb.WorkflowType{Name: r.WorkflowTypeName},
		TaskQueue:        r.TaskQueue,
		Status:           r.Status,
		StartTime:        timestamppb.New(r.StartTime),
		ExecutionTime:    timestamppb.New(r.ExecutionTime),
		SearchAttributes: r.SearchAttributes,
	}
	if r.ParentWorkflowID != nil && r.ParentRunID != nil {
		info.ParentExecution = &commonpb.WorkflowExecution{WorkflowId: *r.ParentWorkflowID, RunId: *r.ParentRunID}
	}
	return info
}

// scanRun reads the columns info and memo.
func scanRun(rows *sql.Rows) (*store.InternalExecutionInfo, error) {
	var encoded, memo []byte
	if err := rows.Scan(&encoded, &memo); err != nil {
		return nil, err
	}
	var info workflowpb.WorkflowExecutionInfo
	if err := proto.Unmarshal(encoded, &info); err != nil {
		return nil, err
	}
	run := &store.InternalExecutionInfo{
		WorkflowID:           info.GetExecution().GetWorkflowId(),
		RunID:                info.GetExecution().GetRunId(),
		ParentWorkflowID:     info.GetParentExecution().GetWorkflowId(),
		ParentRunID:          info.GetParentExecution().GetRunId(),
		RootWorkflowID:       info.GetRootExecution().GetWorkflowId(),
		RootRunID:            info.GetRootExecution().GetRunId(),
		TypeName:             info.GetType().GetName(),
		TaskQueue:            info.TaskQueue,
		Status:               info.Status,
		StartTime:            info.StartTime.AsTime(),
		ExecutionTime:        info.ExecutionTime.AsTime(),
		ExecutionDuration:    info.ExecutionDuration.AsDuration(),
		HistoryLength:        info.HistoryLength,
		HistorySizeBytes:     info.HistorySizeBytes,
		StateTransitionCount: info.StateTransitionCount,
		SearchAttributes:     info.SearchAttributes,
		Memo:                 &commonpb.DataBlob{EncodingType: enumspb.ENCODING_TYPE_PROTO3, Data: memo},
	}
	if info.CloseTime != nil {
		run.CloseTime = info.CloseTime.AsTime()
	}
	return run, nil
}

// nanos is UnixNano, except that a far date saturates instead of wrapping round.
func nanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }
