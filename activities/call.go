package activities

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/steps"
)

// historyPageEvents reaches back past the last workflow task in one request, unless that did much.
const historyPageEvents = 50

func isFresh(call steps.Call) bool { return call.Attempt <= 1 && !call.Failing }

// call makes one HTTP call, unless the same step's is still in flight.
func (c *Courier) call(ctx context.Context, r *batchProgress, call steps.Call) {
	result := call.Result(steps.Skipped, "")
	key := flightKey{node: r.node, link: call.InferiorID, kind: btpxml.Kind(call.Step)}
	if c.setInFlight(key, true) {
		result = c.callWithinLimits(ctx, r.node, call)
		c.setInFlight(key, false)
	}
	var receipts []sizedReceipt
	if failureOf(result) == nil || c.ctx.Err() == nil { // closing is not the peer's failure
		receipts = append(receipts, sizedResult(result))
	}
	r.finish([]bool{call.Failing}, receipts)
}

// setInFlight tells whether that changed anything.
func (c *Courier) setInFlight(key flightKey, inFlight bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	changed := c.inFlight[key] != inFlight
	if inFlight {
		c.inFlight[key] = true
	} else {
		delete(c.inFlight, key)
	}
	return changed
}

func (c *Courier) callWithinLimits(ctx context.Context, node string, call steps.Call) steps.Result {
	ctx, endSpan := startCallSpan(ctx, c.options.Tracer, node, call)
	result := call.Result(steps.NotRun, "")
	err := c.withinLimits(ctx, 1+call.Size()/loadBytes, isFresh(call), func(ctx context.Context) error {
		result = c.caller().Call(ctx, call)
		return failureOf(result)
	})
	endSpan(err)
	if err != nil {
		result.Error = err.Error()
	}
	return result
}

func (c *Courier) caller() catalogue.Caller {
	return catalogue.Caller{Catalogue: c.options.Catalogue, Transport: c.options.HTTP}
}

// failureOf returns nil if the peer has said what state its hold is in.
func failureOf(result steps.Result) error {
	switch result.Verdict {
	case steps.Done, steps.Held, steps.Confirmed, steps.Cancelled, steps.Pending, steps.MustCancel:
		return nil
	default:
		return errors.New(result.Error)
	}
}

// MakeCall makes one call to a plain URL with no Courier, and waits for its Result.
//
// Deprecated: It is not for users, who cannot name the types of its parameters.
func MakeCall(ctx context.Context, http *carrier.HTTP, call steps.Call) steps.Result {
	return catalogue.Caller{Transport: http}.Call(ctx, call)
}

// distrustUnrepeatable returns the batch's calls. A prepare with no key must not leave a second time, so it is marked
// as one that may have run unless the history shows that no lost task can have sent it.
func (c *Courier) distrustUnrepeatable(ctx context.Context, b Batch) []steps.Call {
	atRisk := func(call steps.Call) bool { return c.caller().CannotRepeat(call) && !call.Service.MayHaveRun }
	if !slices.ContainsFunc(b.Calls, atRisk) || c.noTaskWasLost(ctx, b) {
		return b.Calls
	}
	calls := slices.Clone(b.Calls)
	for at, call := range calls {
		if atRisk(call) {
			calls[at].Service = new(*call.Service)
			calls[at].Service.MayHaveRun = true
		}
	}
	return calls
}

// provesSentOnce looks for a lost workflow task, if the answer can matter.
//
// A local activity leaves no trace if its task is lost, and the next try at that task runs it again. A 4xx
// or a 503 then says nothing of the request that the lost task sent. Only the history shows such a task.
// It is not read if every prepare has succeeded, or may have run anyway, which is the usual case.
func (c *Courier) provesSentOnce(ctx context.Context, b Batch, results []steps.Result) bool {
	undecided := map[string]bool{}
	for _, call := range b.Calls {
		if call.NoneHasRun() {
			undecided[call.InferiorID] = true
		}
	}
	for _, result := range results {
		if failureOf(result) == nil || result.Verdict == steps.Failed || result.Verdict == steps.Unknown {
			delete(undecided, result.InferiorID)
		}
	}
	return len(undecided) > 0 && c.noTaskWasLost(ctx, b)
}

// cancelsOfLostTask returns a Result for the copy that a lost task may have sent of each cancel that has now got a
// 404. That copy may be what freed the hold. Only a batch that follows a commit is the same in every try at its task.
func (c *Courier) cancelsOfLostTask(ctx context.Context, b Batch, results []steps.Result) (copies []steps.Result) {
	for _, result := range results {
		if b.RecordedAt > 0 && result.Step == steps.Cancel && result.Verdict == steps.NotFound {
			result.Verdict = steps.Failed
			result.Error = "a workflow task that may have sent it was lost"
			copies = append(copies, result)
		}
	}
	if len(copies) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, historyWait/2)
	defer cancel()
	if lost, err := c.options.TaskWasLost(ctx, b.RecordedAt); err != nil || !lost {
		return nil
	}
	return copies
}

// noTaskWasLost is false if the history cannot be read.
func (c *Courier) noTaskWasLost(ctx context.Context, b Batch) bool {
	ctx, cancel := context.WithTimeout(ctx, historyWait)
	defer cancel()
	lost, err := c.options.TaskWasLost(ctx, b.RecordedAt)
	return err == nil && !lost
}

// TaskWasLost returns the function for Options. It reads the history backwards.
func TaskWasLost(c client.Client) func(ctx context.Context, sinceEvent int) (bool, error) {
	return func(ctx context.Context, sinceEvent int) (bool, error) {
		info := activity.GetInfo(ctx)
		run := info.WorkflowExecution
		request := &workflowservice.GetWorkflowExecutionHistoryReverseRequest{
			Namespace:       info.Namespace,
			Execution:       &common.WorkflowExecution{WorkflowId: run.ID, RunId: run.RunID},
			MaximumPageSize: historyPageEvents,
		}
		for {
			page, err := c.WorkflowService().GetWorkflowExecutionHistoryReverse(ctx, request)
			if err != nil {
				return false, fmt.Errorf("reading the transaction's history: %w", err)
			}
			for _, event := range page.GetHistory().GetEvents() {
				if event.GetEventId() <= int64(sinceEvent) {
					return false, nil
				}
				// A task that timed out before it started has done nothing.
				timeout := event.GetWorkflowTaskTimedOutEventAttributes().GetTimeoutType()
				timedOut := timeout == enums.TIMEOUT_TYPE_START_TO_CLOSE
				if timedOut || event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_FAILED {
					return true, nil
				}
			}
			if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
				return false, nil
			}
		}
	}
}
