package node

import (
	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// recordedPrepares is the HTTP prepares that the node has noted as sent, and that leave next.
//
// A prepare that may have run must never be forgotten. So the node notes the attempt, commits, and only
// then sends it, before it looks at any input. If the sending task is lost, the next try at that task starts
// from the same note and sends the same attempts. If the workflow is terminated, the note stays, and the
// revived node knows that a hold may exist. Prepares that follow from the start need no commit, since every
// try at the first task notes the same ones. A final always has a commit before it.
type recordedPrepares struct {
	calls []steps.Call
	// at is the length of the history when they were noted, or zero if they follow from the start.
	at int
}

// recordPrepares must be followed by a commit, unless the node follows from the start alone, and then by dispatch.
func (r *run) recordPrepares(at int) {
	var space batchSpace
	noTaskHasBegun := r.task == task{}
	calls := r.node.Calls(r.now(), protocol.RecordedCall, func(call steps.Call) bool {
		return (call.Shape != steps.Final || !noTaskHasBegun) && space.take(call.Size())
	})
	r.recorded = recordedPrepares{calls: calls, at: at}
}

// takeCallsReport takes the answer to a batch. Without proof that its recorded prepares left only once, no
// answer can show that they made no hold.
func (r *run) takeCallsReport(recorded []steps.Call, report activities.Report) {
	if !report.SentOnce {
		r.give(protocol.MayHaveRun(recorded))
	}
	r.takeReport(report)
}

func (r *run) takeResults(results []steps.Result) {
	r.give(protocol.Results(results))
	failures := 0
	for _, result := range results {
		if r.journalResult(result) {
			failures++
		}
	}
	r.countFailures(failures)
}
