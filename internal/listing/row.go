package listing

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"golang.org/x/sync/errgroup"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

const (
	// askTimeout is how long a list waits for a workflow whose memo cannot be read.
	askTimeout = 2 * time.Second
	// maxIDListBytes keeps a query that names workflows within what every index takes.
	maxIDListBytes = 40_000
)

// quotableID matches the identifiers that can go into a query as they are. That of an imported node, or
// of a workflow that a user has named, is anybody's text.
var quotableID = regexp.MustCompile(`^[\w:./=@+-]{1,1000}$`)

// indexedRuns returns all the runs that the index has of some nodes, by node. It takes one request for
// a few hundred nodes, and leaves out those whose identifiers cannot be quoted.
func (l *Lister) indexedRuns(ctx context.Context, nodes []string) (map[string]nodeRuns, error) {
	found := map[string]nodeRuns{}
	for len(nodes) > 0 {
		var ids []string
		for size := 0; len(nodes) > 0 && size < maxIDListBytes; nodes = nodes[1:] {
			if quotableID.MatchString(nodes[0]) {
				ids = append(ids, fmt.Sprintf("'%s', '%s'", nodes[0], payload.UnresolvedID(nodes[0])))
				size += len(ids[len(ids)-1])
			}
		}
		if len(ids) == 0 {
			break
		}
		runs, _, err := gather(ctx, l.batch, allOf(isNodeOrUnresolved, "WorkflowId IN ("+strings.Join(ids, ", ")+")"), maxCountedRuns)
		if err != nil {
			return nil, err
		}
		for _, run := range runs {
			found[run.node] = append(found[run.node], run)
		}
	}
	return found, nil
}

// describedRuns returns a node's latest runs from Temporal's record, which never lags as its index does.
func (l *Lister) describedRuns(ctx context.Context, node string) (runs nodeRuns, _ error) {
	for _, workflow := range [][2]string{{node, payload.NodeWorkflow}, {payload.UnresolvedID(node), payload.UnresolvedWorkflow}} {
		described, err := l.gateway.Temporal().DescribeWorkflowExecution(ctx, workflow[0], "")
		if _, missing := errors.AsType[*serviceerror.NotFound](err); err != nil && !missing {
			return nil, err
		}
		if info := described.GetWorkflowExecutionInfo(); info.GetType().GetName() == workflow[1] {
			runs = append(runs, l.listed(info))
		}
	}
	return runs, nil
}

// rowsFor returns the rows that runs stand for, in their order. A run that stands for none gets a zero Row.
//
// A row comes from the index alone, so its cost to Temporal does not grow with the page. The exception is
// a node that seems to need attention: an operator who has just dealt with it must not see it again.
func (s *scan) rowsFor(ctx context.Context, runs []listedRun) ([]Row, error) {
	indexed, err := s.lister.indexedRuns(ctx, nodesOf(runs))
	if err != nil {
		return nil, err
	}
	rows := make([]Row, len(runs))
	var group errgroup.Group
	group.SetLimit(concurrentLookups)
	for at, run := range runs {
		group.Go(func() (err error) {
			known := slices.Concat(indexed[run.node], nodeRuns{run})
			if quotableID.MatchString(run.node) && !s.standsFor(run, known) {
				return nil
			}
			if known.suggestTrouble() || !quotableID.MatchString(run.node) {
				if known, err = s.lister.describedRuns(ctx, run.node); err != nil {
					return err
				}
			}
			if quotableID.MatchString(run.node) || s.standsFor(run, append(known, run)) {
				rows[at] = s.lister.rowOf(ctx, known.current(), s.until)
				rows[at].Matched = s.match(ctx, rows[at], known.current())
			}
			return nil
		})
	}
	return rows, group.Wait()
}

func nodesOf(runs []listedRun) []string {
	nodes := make([]string, len(runs))
	for at, run := range runs {
		nodes[at] = run.node
	}
	return nodes
}

// standsFor tells whether a run was its node's latest when the list began. Each node shows at that run.
func (s *scan) standsFor(run listedRun, all nodeRuns) bool {
	// A btp.Unresolved that had ended before the list began has no place in it, and nor have its earlier runs.
	latestUnresolved := all.latest(true)
	released := latestUnresolved.completed() && !latestUnresolved.Closed.After(s.at.horizon())
	if run.Started.After(s.at.Newest) || (run.unresolved && released) {
		return false
	}
	return !slices.ContainsFunc(all, func(other listedRun) bool {
		existed := !other.Started.After(s.at.Newest)
		return existed && (!other.unresolved || !released) && newestFirst(other.position, run.position) < 0
	})
}

// rowOf returns the row of a node's current run, or a zero Row if there is none. If the memo cannot be
// read it asks the workflow, unless it is past a time.
func (l *Lister) rowOf(ctx context.Context, run listedRun, askUntil time.Time) Row {
	if !run.exists() {
		return Row{}
	}
	if run.summary().State == "" && time.Now().Before(askUntil) && l.taskQueues.hasWorker(ctx, run.taskQueue) {
		run = l.withAskedSummary(ctx, run)
	}
	row := run.row()
	if row.Open && !l.taskQueues.hasWorker(ctx, run.taskQueue) {
		view.ShowNeed(&row.Summary, protocol.NeedNoWorker, time.Time{})
		row.Attention += fmt.Sprintf(" %q; start a coordinator on that queue", run.taskQueue)
	}
	return row
}

func (l *Lister) withAskedSummary(ctx context.Context, run listedRun) listedRun {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	if start, err := l.gateway.ReadRun(ctx, run.place()); err == nil && start.Node != nil {
		summary := view.Summary(start.Node, start.Log)
		run.decodeMemo = func() payload.Summary { return summary }
	}
	return run
}
