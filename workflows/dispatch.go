package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/wire"
)

const (
	// sendTimeout only notices a worker that died: the activity never waits for a peer. It is not
	// retried, since the node repeats what it still needs.
	sendTimeout = 5 * time.Second
	// queueTimeout keeps a worker whose activity slots are all taken from holding a node up. The repeat
	// can leave from a local activity.
	queueTimeout = 2 * sendTimeout
	// maxBatchBytes, and the limits on local rounds, keep one task's commands within a gRPC message.
	maxBatchBytes      = 512 << 10
	maxLocalRounds     = 4
	maxLocalReportSize = 256 << 10
)

// task is what the run knows of its current workflow task. Nothing that a task does is durable until it
// completes, and it may yet fail and be tried again with other input.
type task struct {
	historyLength int
	entered       bool
	// durable is the node's Revision when the task began.
	durable     int
	localRounds int
	reportBytes int
}

// enterTask must come first whenever the main coroutine may have woken in a new task.
func (r *run) enterTask() {
	if length := workflow.GetInfo(r.ctx).GetCurrentHistoryLength(); !r.task.entered || length != r.task.historyLength {
		r.task = task{historyLength: length, entered: true, durable: r.node.Revision}
	}
}

// dispatch is the only way that a message leaves, and it keeps the rule "record, then send".
//
// A regular activity starts only once this task is durable, so it can carry anything. A local one saves
// a task but runs at once, so it carries only what is true even if this task is lost: PREPARE, which
// promises nothing, and messages from a node that this task has not changed.
func (r *run) dispatch() {
	for r.sending == nil {
		if next := r.node.NextSend(); next.IsZero() || next.After(r.now()) {
			return
		}
		if !r.sendLocally() {
			batch := r.collect(func(protocol.Send) bool { return true })
			r.sending = workflow.ExecuteActivity(workflow.WithActivityOptions(r.ctx, workflow.ActivityOptions{
				ScheduleToCloseTimeout: queueTimeout,
				StartToCloseTimeout:    sendTimeout,
				RetryPolicy:            &temporal.RetryPolicy{MaximumAttempts: 1},
			}), activities.SendName, wire.Pack(batch))
		}
	}
}

func (r *run) sendLocally() bool {
	if r.task.localRounds >= maxLocalRounds || r.task.reportBytes >= maxLocalReportSize {
		return false
	}
	unchanged := r.node.Revision == r.task.durable
	batch := r.collect(func(s protocol.Send) bool { return unchanged || s.Message.Kind == btpxml.Prepare })
	if len(batch.Sends) == 0 {
		return false
	}
	r.task.localRounds++
	r.deliver(workflow.ExecuteLocalActivity(workflow.WithLocalActivityOptions(r.ctx, workflow.LocalActivityOptions{
		StartToCloseTimeout: sendTimeout,
		RetryPolicy:         &temporal.RetryPolicy{MaximumAttempts: 1},
	}), activities.SendName, wire.Pack(batch)))
	return true
}

// collect takes one batch of the messages that are due and allowed.
func (r *run) collect(allowed func(protocol.Send) bool) activities.Batch {
	count, bytes := 0, 0
	sends := r.node.Outbox(r.now(), func(s protocol.Send) bool {
		if count == activities.MaxSends || bytes >= maxBatchBytes || !allowed(s) {
			return false
		}
		size := wire.Size(s.Message) + wire.AddressSize(s.To)
		if count > 0 && bytes+size > maxBatchBytes {
			return false
		}
		count, bytes = count+1, bytes+size
		return true
	})
	for _, s := range sends {
		r.log.Journal.Add(r.now(), true, s.Message)
	}
	return activities.Batch{Node: r.node.ID, Sends: sends, Trace: r.trace}
}

// takeReport takes the result of the regular activity, if it has ended.
func (r *run) takeReport() {
	if sending := r.sending; sending != nil && sending.IsReady() {
		r.sending = nil
		r.deliver(sending)
	}
}

func (r *run) deliver(activity workflow.Future) {
	err := activity.Get(r.ctx, nil)
	r.enterTask()
	var report wire.Packed[activities.Report]
	if err != nil {
		workflow.GetLogger(r.ctx).Info("A batch of BTP messages may not have been sent; it will be repeated.", "Error", err)
	} else if err := activity.Get(r.ctx, &report); err != nil {
		// A replay might decode it, and then come to another state.
		panic(err)
	}
	r.delivered(report.Value)
}

func (r *run) delivered(report activities.Report) {
	now, failures := r.now(), 0
	for _, receipt := range report.Receipts {
		r.log.Journal.Add(now, false, receipt.Answers...)
		r.task.reportBytes += len(receipt.Error) + wire.Size(receipt.Answers...)
		if receipt.Error != "" {
			failures++
		}
	}
	r.countFailures(failures)
	r.node.Delivered(now, report.Receipts...)
}
