package userflows

import (
	"testing"

	"go.temporal.io/api/enums/v1"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestASuccessfulTransactionFailsNoWorkflowTask(t *testing.T) {
	for _, names := range [][]string{{"call", "confirm"}, {"a", "b", "confirm"}, {"add", "prepare", "confirm"}, {"call", "prepare", "decide"}} {
		for range 3 {
			t.Run(names[0], func(tt *testing.T) {
				t := newTrial(tt)
				t.start(plan{URL: t.oneShot(btpxml.HTTPAddress), Steps: names})
				t.wantAnswer("<nil>")
				kit.Equal(t, "the failed tasks", t.eventIDs(t.key, enums.EVENT_TYPE_WORKFLOW_TASK_FAILED), nil)
			})
		}
	}
}
