package activities

import (
	"context"
	"fmt"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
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
	if result.Verdict == steps.Done || c.ctx.Err() == nil { // closing is not the peer's failure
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
	var response carrier.Response
	response.Err = c.withinLimits(ctx, 1+call.Size()/loadBytes, isFresh(call), func(ctx context.Context) error {
		response = c.options.HTTP.Do(ctx, requestOf(call))
		return response.Err
	})
	endSpan(response.Err)
	return resultOf(call, response)
}

// MakeCall makes one HTTP call with no Courier, and waits for its Result. It is for package btptest.
func MakeCall(ctx context.Context, http *carrier.HTTP, call steps.Call) steps.Result {
	return resultOf(call, http.Do(ctx, requestOf(call)))
}

func requestOf(call steps.Call) carrier.Request {
	h := call.HTTP
	return carrier.Request{
		Method: h.Method, URL: h.URL, Headers: h.Headers, IdempotencyKey: h.IdempotencyKey, Body: h.Body,
		WantsBody: call.Step == steps.Prepare,
	}
}

func resultOf(call steps.Call, response carrier.Response) steps.Result {
	verdict := steps.VerdictOf(call.Step, response.Status)
	switch {
	case verdict == steps.Done:
		result := call.Result(verdict, "")
		result.Offer, result.Abridged = steps.FitOffer(response.Body, call.HTTP.NeededFields)
		return result
	case response.Connections == 0:
		verdict = steps.NotRun
	case response.Connections > 1 && verdict != steps.Hazard:
		// The status is that of the last request. One before it may have run.
		verdict = steps.Failed
	}
	return call.Result(verdict, response.Err.Error())
}

// provesSentOnce looks for a lost workflow task, if the answer can matter.
//
// A local activity leaves no trace if its task is lost, and the next try at that task runs it again. A 4xx
// or a 503 then says nothing of the request that the lost task sent. Only the history shows such a task.
// It is not read if every prepare has succeeded, or may have run anyway, which is the usual case.
func (c *Courier) provesSentOnce(ctx context.Context, b Batch, results []steps.Result) bool {
	undecided := map[string]bool{}
	for _, call := range b.Calls {
		if call.HTTP.NoneHasRun {
			undecided[call.InferiorID] = true
		}
	}
	for _, result := range results {
		if result.Verdict == steps.Done || result.Verdict == steps.Failed {
			delete(undecided, result.InferiorID)
		}
	}
	if len(undecided) == 0 {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, historyWait)
	defer cancel()
	lost, err := c.options.TaskWasLost(ctx, b.RecordedAt)
	return err == nil && !lost
}

// TaskWasLost returns the function for Options. It reads the history backwards.
func TaskWasLost(c client.Client) func(ctx context.Context, sinceEvent int) (bool, error) {
	return func(ctx context.Context, sinceEvent int) (bool, error) {
		info := activity.GetInfo(ctx)
		request := &workflowservice.GetWorkflowExecutionHistoryReverseRequest{
			Namespace:       info.Namespace,
			Execution:       &common.WorkflowExecution{WorkflowId: info.WorkflowExecution.ID, RunId: info.WorkflowExecution.RunID},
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
				timedOut := event.GetWorkflowTaskTimedOutEventAttributes().GetTimeoutType() == enums.TIMEOUT_TYPE_START_TO_CLOSE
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
