package listing

import (
	"cmp"
	"encoding/json"
	"sync"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// listedRun is a run of a node's own workflow, or of its btp.Unresolved, as Temporal describes it.
type listedRun struct {
	position
	node, workflowID, taskQueue string
	// unresolved says that it is a run of btp.Unresolved.
	unresolved bool
	status     enums.WorkflowExecutionStatus
	// tasksFail says that Temporal has marked the run for workflow tasks that fail time after time.
	tasksFail bool
	// decodeMemo is called only when needed, since a codec may make an HTTP call for each memo.
	decodeMemo func() payload.Summary
}

func (l *Lister) listed(info *workflowpb.WorkflowExecutionInfo) listedRun {
	id := info.GetExecution().GetWorkflowId()
	run := listedRun{
		position: position{Started: info.GetStartTime().AsTime(), RunID: info.GetExecution().GetRunId()},
		node:     payload.NodeOf(info, l.gateway.ConverterFor), workflowID: id, taskQueue: info.GetTaskQueue(), status: info.GetStatus(),
		unresolved: info.GetType().GetName() == payload.UnresolvedWorkflow,
		decodeMemo: sync.OnceValue(func() payload.Summary { return l.gateway.SummaryIn(info) }),
	}
	run.tasksFail = reportsProblems(info.GetSearchAttributes())
	if info.GetCloseTime() != nil {
		run.Closed = info.GetCloseTime().AsTime()
	}
	return run
}

// reportsProblems reads the search attribute that Temporal sets after five failed workflow tasks in a row.
func reportsProblems(attributes *commonpb.SearchAttributes) bool {
	var problems []string
	encoded := attributes.GetIndexedFields()["TemporalReportedProblems"]
	return encoded != nil && json.Unmarshal(encoded.GetData(), &problems) == nil && len(problems) > 0
}

// summary is zero if the memo is missing or cannot be read.
func (r listedRun) summary() payload.Summary {
	if r.decodeMemo == nil {
		return payload.Summary{}
	}
	return r.decodeMemo()
}

func (r listedRun) exists() bool    { return r.RunID != "" }
func (r listedRun) completed() bool { return r.status == enums.WORKFLOW_EXECUTION_STATUS_COMPLETED }

func (r listedRun) running() bool {
	return r.exists() && (r.Closed.IsZero() || r.status == enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW)
}

func (r listedRun) interrupted() bool { return r.exists() && !r.running() && !r.completed() }

// row returns what the run alone says of its node. Without a memo, the state is unknown.
func (r listedRun) row() Row {
	row := Row{ID: r.node, Summary: r.summary(), Open: r.running() && !r.unresolved}
	row.State = cmp.Or(row.State, btpxml.StateUnknown)
	switch {
	case r.unresolved:
		row.Closed = r.Started
		if !r.completed() && row.Attention == "" {
			view.ShowNeed(&row.Summary, protocol.NeedMixed, time.Time{})
		}
	case r.interrupted():
		row.Closed = r.Closed
		view.ShowNeed(&row.Summary, protocol.NeedInterrupted, r.Closed)
	case !row.Open:
		row.Closed = r.Closed
	case r.tasksFail:
		view.ShowNeed(&row.Summary, protocol.NeedTasksFailing, time.Time{})
	}
	if row.Began.IsZero() {
		row.Began = r.Started
	}
	return row
}

// nodeRuns is the runs of one node, of both its workflows, in any order.
type nodeRuns []listedRun

// latest returns a run that does not exist if there is none of that workflow.
func (runs nodeRuns) latest(unresolved bool) (latest listedRun) {
	for _, run := range runs {
		if run.unresolved == unresolved && (!latest.exists() || newestFirst(run.position, latest.position) < 0) {
			latest = run
		}
	}
	return latest
}

// current returns the run that holds the node's state: its own or, once Temporal has deleted that, its
// btp.Unresolved. It does not exist if both are gone.
func (runs nodeRuns) current() listedRun {
	own := runs.latest(false)
	if unresolved := runs.latest(true); !own.exists() && !unresolved.completed() {
		return unresolved
	}
	return own
}

// suggestTrouble tells whether the node needs attention as far as these runs show.
func (runs nodeRuns) suggestTrouble() bool {
	return runs.latest(true).running() || runs.current().row().Attention != ""
}
