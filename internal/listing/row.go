package listing

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

const (
	// askTimeout is how long a list waits for one workflow before it makes do with the memo.
	askTimeout = 2 * time.Second
	// maxRefreshedInferiors is the size of node whose state is still cheap to fetch for a row.
	maxRefreshedInferiors = 1000
)

// listedRun is a run of a node's workflow, or of its keeper, as Temporal describes it.
type listedRun struct {
	mark
	node, workflowID string
	keeper           bool
	status           enums.WorkflowExecutionStatus
	// summary is zero if the memo is missing or cannot be read.
	summary payload.Summary
}

func (l *Lister) listed(info *workflowpb.WorkflowExecutionInfo) listedRun {
	id := info.GetExecution().GetWorkflowId()
	run := listedRun{
		mark: mark{Started: info.GetStartTime().AsTime(), RunID: info.GetExecution().GetRunId()},
		node: id, workflowID: id, keeper: info.GetType().GetName() == payload.UnresolvedWorkflow, status: info.GetStatus(),
	}
	if run.keeper {
		run.node = strings.TrimSuffix(id, payload.UnresolvedSuffix)
	}
	if info.GetCloseTime() != nil {
		run.Closed = info.GetCloseTime().AsTime()
	}
	memo := info.GetMemo().GetFields()[payload.MemoKey]
	if memo != nil && l.gateway.DataConverter().FromPayload(memo, &run.summary) != nil {
		run.summary = payload.Summary{}
	}
	return run
}

func (r listedRun) exists() bool    { return r.RunID != "" }
func (r listedRun) completed() bool { return r.status == enums.WORKFLOW_EXECUTION_STATUS_COMPLETED }

func (r listedRun) running() bool {
	return r.exists() && (r.Closed.IsZero() || r.status == enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW)
}

func (r listedRun) interrupted() bool { return r.exists() && !r.running() && !r.completed() }

func (r listedRun) row() Row {
	row := Row{ID: r.node, Summary: r.summary, Open: r.running() && !r.keeper}
	switch {
	case r.keeper:
		row.Closed = r.Started
	case r.interrupted():
		row.Closed, row.Attention = r.Closed, gateway.Interrupted
	case !row.Open:
		row.Closed = r.Closed
	}
	if row.Began.IsZero() {
		row.Began = r.Started
	}
	return row
}

// latestRun asks Temporal's record and not its index. The run does not exist if there is none.
func (l *Lister) latestRun(ctx context.Context, workflowID, workflowType string) (listedRun, error) {
	described, err := l.gateway.Temporal().DescribeWorkflowExecution(ctx, workflowID, "")
	if info := described.GetWorkflowExecutionInfo(); info.GetType().GetName() == workflowType {
		return l.listed(info), nil
	}
	if _, missing := errors.AsType[*serviceerror.NotFound](err); missing {
		err = nil
	}
	return listedRun{}, err
}

// latestRuns returns the latest run of a node and, if it can have one, that of its keeper.
func (l *Lister) latestRuns(ctx context.Context, of listedRun) (own, keeper listedRun, err error) {
	own, err = l.latestRun(ctx, of.node, payload.NodeWorkflow)
	if err == nil && (of.keeper || own.summary.State == "" || own.summary.Outcome == btp.Mixed || own.summary.Attention != "") {
		keeper, err = l.latestRun(ctx, payload.UnresolvedID(of.node), payload.UnresolvedWorkflow)
	}
	return own, keeper, err
}

// rowFor returns the node of a run as it stands now, or a zero Row if another of its runs stands for it.
func (s *scan) rowFor(ctx context.Context, run listedRun) (Row, error) {
	own, keeper, err := s.lister.latestRuns(ctx, run)
	if err != nil {
		return Row{}, err
	}
	latest := own
	// A keeper that was released before the list began has no place in it.
	if keeper.Started.After(own.Started) && (!keeper.completed() || keeper.Closed.After(s.at.horizon())) {
		latest = keeper
	}
	if stands, err := s.standsFor(ctx, run, latest); !stands {
		return Row{}, err
	}
	if !own.exists() && keeper.completed() {
		return Row{}, nil
	}
	if !own.exists() {
		own = keeper
	}
	return s.lister.refreshed(ctx, own), nil
}

// ownID matches only identifiers that the coordinator made. Those of imported nodes are anybody's text.
var ownID = regexp.MustCompile(`^urn:btp:superior:[0-9a-f]{32}(\.[a-z0-9.-]+)?$`)

// standsFor tells whether a run was its node's latest when the list began.
func (s *scan) standsFor(ctx context.Context, run, latest listedRun) (bool, error) {
	if run.RunID == latest.RunID || !latest.Started.After(s.at.Newest) {
		return run.RunID == latest.RunID, nil
	}
	if !ownID.MatchString(run.node) {
		return true, nil // better twice than not at all
	}
	for _, id := range []string{run.node, payload.UnresolvedID(run.node)} {
		since, _, err := s.lister.batch(ctx, allOf(
			"WorkflowId = '"+id+"'", timeIs("StartTime >=", run.Started), timeIs("StartTime <=", s.at.Newest),
		), maxBatch, nil)
		if err != nil || slices.ContainsFunc(since, func(other listedRun) bool { return newestFirst(other.mark, run.mark) < 0 }) {
			return false, err
		}
	}
	return true, nil
}

// refreshed asks the workflow where its memo may lag, or cannot be read. A node that neither memo nor
// workflow tells of is still a row, in the state unknown.
func (l *Lister) refreshed(ctx context.Context, run listedRun) Row {
	lags := !run.completed() && !run.keeper && run.summary.Inferiors <= maxRefreshedInferiors
	if lags || run.summary.State == "" {
		ctx, cancel := context.WithTimeout(ctx, askTimeout)
		defer cancel()
		at := gateway.Run{Node: run.node, WorkflowID: run.workflowID, RunID: run.RunID, Running: run.running(), Completed: run.completed()}
		if start, err := l.gateway.ReadRun(ctx, at); err == nil && start.Node != nil {
			run.summary = payload.SummaryOf(start.Node)
		}
	}
	run.summary.State = cmp.Or(run.summary.State, btpxml.StateUnknown)
	return run.row()
}
