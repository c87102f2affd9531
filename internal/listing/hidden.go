package listing

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/payload"
)

// hiddenAttention is the Attention of a transaction that a later one hides: see payload.HiddenID.
const hiddenAttention = "a later transaction has taken its workflow ID; retry goes on with it under this ID"

// hiddenRow returns the row of a run whose transaction is hidden, or else a zero Row.
func (l *Lister) hiddenRow(ctx context.Context, run listedRun) (Row, error) {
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
	row.Attention = hiddenAttention
	if _, err := l.gateway.LocateHidden(ctx, row.ID); errors.Is(err, gateway.ErrNotFound) {
		return Row{}, nil
	} else if err != nil {
		return Row{}, err
	}
	return row, nil
}

// hiddenAmong returns the hidden transactions among some runs, and whether there was time to check all.
func (l *Lister) hiddenAmong(ctx context.Context, runs []listedRun) (needs []Need, whole bool, err error) {
	until := time.Now().Add(askTimeout)
	for _, run := range runs {
		if time.Now().After(until) {
			return needs, false, nil
		}
		row, err := l.hiddenRow(ctx, run)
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
	if !s.filter.Attention || s.filter.Key != "" || s.text != "" {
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
