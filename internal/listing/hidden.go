package listing

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// hiddenRow returns the row of a run whose transaction is hidden, or else a zero Row. silent holds the task
// queues whose workers have not answered, and are not to be asked again.
func (l *Lister) hiddenRow(ctx context.Context, run listedRun, silent map[string]bool) (Row, error) {
	// The coordinator never uses one of its own IDs twice.
	mayBeHidden := !strings.HasPrefix(run.node, "urn:btp:superior:") && (run.unresolved && run.running() || !run.unresolved && run.interrupted())
	if !mayBeHidden {
		return Row{}, nil
	}
	runs, err := l.describedRuns(ctx, run.node)
	latest := runs.latest(false)
	if err != nil || !latest.exists() || latest.row().Began.Equal(run.row().Began) {
		return Row{}, err
	}
	row := run.row()
	row.ID = payload.HiddenID(run.node, run.RunID)
	view.ShowNeed(&row.Summary, protocol.NeedHidden, row.AttentionSince)
	// Only a worker can show that it has been dealt with. If none answers, the row stays, and the list goes on.
	if silent[run.taskQueue] {
		return row, nil
	}
	asking, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	if _, err := l.gateway.LocateHidden(asking, row.ID); errors.Is(err, gateway.ErrNotFound) {
		return Row{}, nil
	}
	if asking.Err() != nil {
		silent[run.taskQueue] = true
	}
	return row, ctx.Err()
}

// hiddenAmong returns the hidden transactions among some runs, and whether there was time to check all.
func (l *Lister) hiddenAmong(ctx context.Context, runs []listedRun) (needs []Need, whole bool, err error) {
	began := time.Now()
	silent := map[string]bool{}
	for _, run := range runs {
		// The wait for a silent task queue takes no time from the others.
		if time.Since(began) > askTimeout*time.Duration(1+len(silent)) {
			return needs, false, nil
		}
		row, err := l.hiddenRow(ctx, run, silent)
		if err != nil {
			return nil, false, err
		}
		if row.ID != "" {
			needs = append(needs, Need{Row: row, TaskQueue: run.taskQueue})
		}
	}
	return needs, true, nil
}

// hiddenRows returns the hidden transactions, for a list of those that need attention.
func (s *scan) hiddenRows(ctx context.Context) (rows []Row, _ error) {
	if !s.filter.Attention || s.filter.Key != "" || len(s.words) > 0 {
		return nil, nil
	}
	var runs []listedRun
	for _, status := range append([]string{allOf(isRunning, "WorkflowType = '"+payload.UnresolvedWorkflow+"'")}, interruptions...) {
		more, _, err := gather(ctx, s.lister.batch, allOf(isNodeOrUnresolved, status), maxCountedRuns)
		if err != nil {
			return nil, err
		}
		runs = append(runs, more...)
	}
	needs, _, err := s.lister.hiddenAmong(ctx, runs)
	for _, need := range needs {
		rows = append(rows, need.Row)
	}
	return rows, err
}
