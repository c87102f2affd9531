package listing

import (
	"context"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/workflowservice/v1"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxCountedRuns bounds the runs of one status that Counts reads: twenty requests to a cluster.
const maxCountedRuns = 20_000

// Counts says how much is unfinished. It is read from memos, so a node's first seconds may not count.
type Counts struct {
	// Open counts the nodes whose workflow is running.
	Open int `json:"open"`
	// InDoubt counts the open nodes where somebody is waiting for an outcome: those that are prepared,
	// and those whose decision has yet to be acknowledged.
	InDoubt int `json:"inDoubt"`
	// Attention counts the nodes, and the alarms, that an operator should look at.
	Attention int `json:"attention"`
	// AtLeast says that some could not be read, or there were too many, so InDoubt and Attention may be higher.
	AtLeast bool `json:"atLeast,omitempty"`
	// Unreadable counts the open nodes that have a memo which could not be decoded, as while a codec is down.
	Unreadable int `json:"-"`
}

// Need is a node, or an alarm, that needs attention.
type Need struct {
	Row
	TaskQueue string
	// NoWorker says that the reason is its task queue's, and not its own.
	NoWorker bool
}

// Counts reads the memo of every open node, so callers that poll should share one answer.
func (l *Lister) Counts(ctx context.Context) (Counts, error) {
	s, err := l.survey(ctx)
	return s.counts, err
}

// Needs returns what Counts.Attention counts.
func (l *Lister) Needs(ctx context.Context) ([]Need, error) {
	s, err := l.survey(ctx)
	needs := make([]Need, 0, len(s.needs))
	for _, need := range s.needs {
		needs = append(needs, need())
	}
	return needs, err
}

// survey is one reading of all that is unfinished.
type survey struct {
	lister *Lister
	counts Counts
	// needs is by node. Counting calls none of them, and so decodes no memo of a closed run.
	needs map[string]func() Need
	// runs holds the running and the interrupted.
	runs []listedRun
}

func (l *Lister) survey(ctx context.Context) (survey, error) {
	s := survey{lister: l, needs: map[string]func() Need{}}
	for _, add := range []func(context.Context) error{s.addAlarms, s.addRunning, s.addInterrupted, s.addHidden} {
		if err := add(ctx); err != nil {
			return survey{}, fmt.Errorf("counting transactions: %w", err)
		}
	}
	s.counts.Attention = len(s.needs)
	return s, nil
}

func (s *survey) addAlarms(ctx context.Context) error {
	alarms, err := s.lister.gateway.Alarms(ctx)
	for _, alarm := range alarms {
		s.needs[alarm.ID] = func() Need { return Need{Row: alarmRow(alarm), TaskQueue: alarm.ID[len(payload.AlarmID("")):]} }
	}
	return err
}

func (s *survey) addRunning(ctx context.Context) error {
	runs, whole, err := gather(ctx, s.lister.batch, allOf(isNodeOrUnresolved, isRunning), maxCountedRuns)
	s.runs = append(s.runs, runs...)
	askUntil := time.Now().Add(pageTimeout)
	for _, run := range runs {
		row := s.lister.rowOf(ctx, run, askUntil)
		if row.Attention != "" {
			s.needs[run.node] = func() Need {
				return Need{Row: row, TaskQueue: run.taskQueue, NoWorker: row.Need.Code == protocol.NeedNoWorker}
			}
		}
		if !run.unresolved {
			s.countOpen(row)
		}
	}
	if err != nil || whole {
		return err
	}
	total, err := s.lister.gateway.Temporal().CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: allOf(isNode, isRunning)})
	s.counts.Open = int(total.GetCount())
	s.counts.AtLeast = true
	return err
}

func (s *survey) countOpen(row Row) {
	s.counts.Open++
	switch {
	case slices.Contains(inDoubtStates, row.State):
		s.counts.InDoubt++
	case row.State == btpxml.StateUnknown:
		s.counts.Unreadable++
		s.counts.AtLeast = true
	}
}

// addInterrupted looks for later runs of each node, since the index keeps a run that has been retried.
func (s *survey) addInterrupted(ctx context.Context) error {
	var runs []listedRun
	for _, status := range interruptions {
		more, whole, err := gather(ctx, s.lister.batch, allOf(isNodeOrUnresolved, status), maxCountedRuns)
		if err != nil {
			return err
		}
		runs = append(runs, more...)
		s.counts.AtLeast = s.counts.AtLeast || !whole
	}
	s.runs = append(s.runs, runs...)
	indexed, err := s.lister.indexedRuns(ctx, nodesOf(runs))
	if err != nil {
		return err
	}
	describeUntil := time.Now().Add(askTimeout)
	for _, run := range runs {
		known := indexed[run.node]
		// Once the time is up, such a node counts even if it has been retried.
		if !quotableID.MatchString(run.node) && time.Now().Before(describeUntil) {
			if known, err = s.lister.describedRuns(ctx, run.node); err != nil {
				return err
			}
		}
		current := slices.Concat(known, nodeRuns{run}).current()
		// A node that runs again has been counted among the running.
		if current.interrupted() || (run.unresolved && current.completed() && current.summary().Attention != "") {
			s.needs[run.node] = func() Need { return Need{Row: current.row(), TaskQueue: current.taskQueue} }
		}
	}
	return nil
}

func (s *survey) addHidden(ctx context.Context) error {
	hidden, whole, err := s.lister.hiddenAmong(ctx, s.runs)
	s.counts.AtLeast = s.counts.AtLeast || !whole
	for _, need := range hidden {
		// A btp.Unresolved has been counted under the ID that it has lost.
		if workflowID, _, _ := payload.ParseHiddenID(need.ID); s.needs[workflowID] != nil && s.needs[workflowID]().Began.Equal(need.Began) {
			delete(s.needs, workflowID)
		}
		s.needs[need.ID] = func() Need { return need }
	}
	return err
}
