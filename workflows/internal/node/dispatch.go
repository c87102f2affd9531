package node

import (
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

const (
	// sendTimeout is far more than the activity needs: it never waits for a peer. It is not retried,
	// since the node repeats what it still needs.
	sendTimeout = 5 * time.Second
	// These keep one task short, and its commands within a gRPC message.
	maxBatchBytes      = 512 << 10
	maxRoundsPerTask   = 4
	maxReportedPerTask = 256 << 10
)

// task is what the run knows of its current workflow task. Nothing that a task does is durable until it
// completes, and it may yet fail and be tried again with other input.
type task struct {
	historyLength int
	// durableRevision is the node's Revision when the task began.
	durableRevision int
	// decided says that the decision was durable when the task began.
	decided bool
	// tookUnrecorded says that the task has taken input which another try at it might not get, or might judge
	// otherwise: an update, an answer to a local activity, or a signal that is checked against the worker's policy.
	tookUnrecorded bool
	rounds         int
	reportBytes    int
}

// beginTask first tells the node what it must know before any input of the task.
func (r *run) beginTask() {
	r.task = task{historyLength: workflow.GetInfo(r.ctx).GetCurrentHistoryLength(), durableRevision: r.node.Revision}
	r.task.decided = r.node.Decision != ""
	r.readTaskMarker()
	if r.node.Follows(protocol.RewindComesFirst) {
		r.takeReset()
		r.takeRestore()
	}
}

func (r *run) inLaterTask() bool {
	return workflow.GetInfo(r.ctx).GetCurrentHistoryLength() != r.task.historyLength
}

// enterTask must come first whenever the main coroutine may have woken in a new task.
func (r *run) enterTask() {
	if r.inLaterTask() {
		r.beginTask()
	}
}

// awaitDurable returns once all that the node has done is durable.
func (r *run) awaitDurable() {
	durable.Commit(r.ctx, r.commitSummary())
	r.beginTask()
}

// hasMessageDue tells whether a message or an HTTP call is due that this run is to send. A run that is about
// to continue as new leaves the sending to the next, so that its last task stays within a gRPC message.
func (r *run) hasMessageDue() bool {
	next := earliest(r.node.NextSend(), earliest(r.node.NextCall(protocol.HTTPCall), r.node.NextCall(protocol.RecordedCall)))
	return !next.IsZero() && !next.After(r.now()) && !r.shouldContinueAsNew()
}

// commitAndDispatch sends what is due and could not leave before it was durable.
func (r *run) commitAndDispatch() {
	r.recordPrepares(r.task.historyLength)
	r.awaitDurable()
	r.dispatch() // before more input, which would need another commit
}

// dispatch is the only way that a message or an HTTP call leaves, and it keeps the rule "record, then send".
//
// A local activity runs before its task is durable, so it carries only what is true even if the task is
// lost: PREPARE, which promises nothing; the prepares of steps that have been recorded; votes that history holds;
// and whatever is owed by a node that this task has not changed. The rest stay due until after a commit.
func (r *run) dispatch() {
	for len(r.recorded.calls) > 0 || (r.hasMessageDue() && r.task.rounds < maxRoundsPerTask && r.task.reportBytes < maxReportedPerTask) {
		recorded := r.recorded
		r.recorded = recordedPrepares{}
		batch := r.collectBatch(recorded)
		if len(batch.Sends)+len(batch.Calls) == 0 {
			return
		}
		r.task.rounds++
		report := r.awaitSend(workflow.ExecuteLocalActivity(workflow.WithLocalActivityOptions(r.ctx, workflow.LocalActivityOptions{
			Summary:             r.batchSummary(batch),
			StartToCloseTimeout: sendTimeout,
			RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
		}), activities.SendName, payload.Pack(batch)))
		r.task.tookUnrecorded = true
		r.takeCallsReport(recorded.calls, report)
	}
}

// batchSpace counts what a batch holds.
type batchSpace struct{ count, bytes int }

func (b *batchSpace) full() bool { return b.count >= activities.MaxSends || b.bytes >= maxBatchBytes }

// take tells whether one more fits. The first always does.
func (b *batchSpace) take(size int) bool {
	if b.full() || (b.count > 0 && b.bytes+size > maxBatchBytes) {
		return false
	}
	b.count++
	b.bytes += size
	return true
}

// collectBatch takes the recorded prepares, and as many as fit of the messages and calls that are due and allowed.
func (r *run) collectBatch(recorded recordedPrepares) activities.Batch {
	batch := activities.Batch{Node: r.node.ID, Calls: slices.Clip(recorded.calls), RecordedAt: recorded.at, Trace: r.trace}
	var space batchSpace
	for _, call := range recorded.calls {
		space.take(call.Size())
	}
	unchanged := r.node.Revision == r.task.durableRevision
	batch.Sends = r.node.Outbox(r.now(), func(s protocol.Send) bool {
		allowed := unchanged || s.Message.Kind == btpxml.Prepare || r.tellsRecordedVotes(s.Message)
		return allowed && !space.full() && space.take(protocol.Size(s.Message)+protocol.AddressSize(s.To))
	})
	if unchanged {
		batch.Calls = append(batch.Calls, r.node.Calls(r.now(), protocol.HTTPCall, func(call steps.Call) bool { return space.take(call.Size()) })...)
	}
	for _, s := range batch.Sends {
		r.log.Journal.AddSend(r.now(), s)
	}
	for _, call := range batch.Calls {
		r.journalCall(call)
	}
	return batch
}

// tellsRecordedVotes tells whether a message only lists the Inferiors of an undecided node, as history has them.
// Another try at this task finds the same votes and offers there. It may also find later input, or that time has
// run out, but either could as well have come just after the message.
func (r *run) tellsRecordedVotes(m btpxml.Message) bool {
	return m.Kind == btpxml.InferiorStatuses && r.node.Decision == "" && !r.task.tookUnrecorded &&
		r.node.Follows(protocol.SavesEvents)
}

func (r *run) awaitSend(activity workflow.Future) activities.Report {
	err := activity.Get(r.ctx, nil)
	r.enterTask()
	var report payload.Packed[activities.Report]
	if err != nil {
		workflow.GetLogger(r.ctx).Info("A batch of BTP messages may not have been sent; it will be repeated.", "Error", err)
	} else if err := activity.Get(r.ctx, &report); err != nil {
		// A replay might decode it, and then come to another state.
		panic(err)
	}
	return report.Value
}

func (r *run) takeReport(report activities.Report) {
	now := r.now()
	failures := 0
	r.withdrawSkipped(report.Skipped)
	for _, receipt := range report.Receipts {
		r.log.Journal.AddReceipt(now, receipt)
		r.task.reportBytes += len(receipt.Error) + protocol.Size(receipt.Answers...)
		if receipt.Error != "" {
			failures++
		}
	}
	r.countFailures(failures)
	r.give(protocol.Receipts(report.Receipts))
	for _, result := range report.Results {
		r.task.reportBytes += len(result.Error) + len(result.Offer)
	}
	if len(report.Results) > 0 {
		r.takeResults(report.Results)
	}
}
