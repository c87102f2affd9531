package upgrade

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/histories"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var record = flag.String("record", "", "keep a data folder and the histories of users' workflows, under this `release` name")

func needsRecord(t *testing.T) {
	if *record == "" {
		t.Skip("it runs only with -record")
	}
}

// TestRecordUsersHistories saves each order's histories as it waits and at its end.
func TestRecordUsersHistories(t *testing.T) {
	needsRecord(t)
	s := newSite(t)
	s.start(s.old, today, s.embedded())
	all := s.newOrders("", workflowScenarios...)
	s.leaveWaiting(all)

	// A request that has had no reply for half a minute asks through an activity. That belongs in the histories too.
	slow := all[slices.IndexFunc(all, func(o *order) bool { return o.name == "confirming" })]
	kit.Eventually(t, "a waiting request asks", func() bool {
		history, err := histories.Fetch(t.Context(), s.temporal, slow.root)
		kit.Must(t, err)
		return slices.ContainsFunc(history.GetEvents(), func(event *historypb.HistoryEvent) bool {
			return event.GetActivityTaskScheduledEventAttributes().GetActivityType().GetName() == payload.AskActivity
		})
	})
	s.save(all, "open")
	s.finish(today, all, func() {})
	s.save(all, "done")
}

func (s *site) save(all []*order, stage string) {
	for _, o := range all {
		s.saveRuns("user-"+o.name, stage, o.root)
	}
}

// saveRuns writes the history of a run, and those of its later runs and its descendants.
func (s *site) saveRuns(name, stage string, first workflow.Execution) {
	runs, err := s.historiesFrom(s.t.Context(), first)
	kit.Must(s.t, err)
	for at, history := range runs {
		// A node's open history is the start of the one that is saved at its end, and other files cover its waits.
		if stage == "open" && workflowType(history) == payload.NodeWorkflow {
			continue
		}
		file := fmt.Sprintf("%s-%s-%s-%d.json.gz", *record, name, stage, at+1)
		kit.Must(s.t, histories.Save(filepath.Join(checkout, "workflows", "testdata", "histories", file), histories.Replayable(history)))
	}
}
