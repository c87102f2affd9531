// Package node is the workflow that runs one node of a transaction tree: the Decider, or an inner node.
//
// It holds no rule of BTP. It gives signals, updates and timers to a protocol.Node, and sends what that
// owes. Its own job is durability. What a workflow task does is lost if the task fails, and the task is
// then run again, perhaps with more input. So no message may announce a state that only the current task
// has reached: see dispatch. After a crash, Temporal replays the history through this code and through
// the protocol's rules, which must therefore make the same commands as they did before: see
// protocol.NodeVersion. A run that has closed still answers queries, and the gateway can start a new run
// from its state: see runRevival.
package node

import (
	"encoding/json"
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/handoff"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// maxUpdatesPerRun is half of the 2,000 that a Temporal server allows.
const maxUpdatesPerRun = 1000

// run is one run of a node's workflow. It drives a protocol.Node and holds no rule of its own. Only
// its main coroutine changes the node.
type run struct {
	// ctx is never cancelled: after the decision, delivery goes on whatever happens.
	ctx    workflow.Context
	config workerConfig
	nodeState

	inbox       *inbox
	exchanges   []*exchange
	watchers    []*watcher
	updateCount int
	// largeRequests holds, by key, the requests that came ahead of their updates.
	largeRequests map[string][]payload.Request
	// startResponses answers the requests that came with the start.
	startResponses []payload.Response
	// callerKey identifies the in-process caller that waits for this run's first answer. It is empty once
	// that has been sent.
	callerKey string
	// heldRequests holds the parent's requests whose replies may go in the result.
	heldRequests []*btpxml.Message
	parent       parentWatch
	// unjournalled holds the requests whose replies the journal still lacks.
	unjournalled []btpxml.Message
	// wantsStatus says that the sender of the start reads the status from the result.
	wantsStatus bool

	marker     taskMarker
	recorded   recordedPrepares
	activities stepActivities
	// parentSignal is the status that is on its way to the parent, if one is.
	parentSignal workflow.Future

	clock time.Time
	// clockIsStopped holds the clock at the time of the start event, while the run takes its start.
	clockIsStopped bool
	task           task
	expiry         durable.Timer
	repeat         durable.Timer
	reported       reportedState
	// copiedRevision is the node's Revision when its btp.Unresolved workflow last got a copy.
	copiedRevision int
}

// nodeResult is a btp.Result to everyone but the gateway.
type nodeResult struct {
	btp.Result
	payload.Closing
	payload.FinalStatus
}

// runNode takes its payload.Start undecoded, since the SDK fails a workflow whose input has another shape.
func (h workerConfig) runNode(ctx workflow.Context, input json.RawMessage) (nodeResult, error) {
	r, err := h.openRun(ctx, input)
	if errors.Is(err, payload.ErrNewer) {
		// Failing the task, and not the workflow, leaves the node to a worker that can read it.
		panic(err)
	}
	if err != nil {
		return nodeResult{}, temporal.NewNonRetryableApplicationError(err.Error(), "InvalidStart", nil)
	}
	for {
		r.step()
		r.handOff()
		switch {
		case r.hasMessageDue():
			r.commitAndDispatch()
			continue
		case r.attentionHasChanged():
			r.recordAttention()
			continue
		case r.owesOutcomeNotice():
			r.startOutcomeNotice()
			continue
		case r.node.Finished() && r.unresolvedCopyIsStale():
			r.updateUnresolvedCopy()
			continue
		case r.node.Finished() && !r.owesParent() && r.awaitHandlers():
			return r.finish(), nil
		case r.releaseHeldReplies():
			continue
		case (r.shouldContinueAsNew() || r.shouldUpgrade()) && r.awaitHandlers():
			r.updateMemo(true)
			return nodeResult{}, workflow.NewContinueAsNewError(r.ctx, payload.NodeWorkflow, payload.Pack(r.compactStart()))
		}
		r.waitForInput()
	}
}

// openRun makes the node, and takes the steps that follow from the start alone.
func (h workerConfig) openRun(ctx workflow.Context, input json.RawMessage) (*run, error) {
	start, err := payload.ReadStart(input)
	if err != nil {
		return nil, err
	}
	info := workflow.GetInfo(ctx)
	r := &run{config: h, inbox: openInbox(ctx), clock: info.WorkflowStartTime.UTC(), copiedRevision: -1}
	r.largeRequests = map[string][]payload.Request{}
	r.ctx, _ = workflow.NewDisconnectedContext(ctx)
	selfContained := start.Node != nil || start.Home != nil
	var cancelReason string
	if !selfContained {
		if cancelReason, err = h.completeStart(r.ctx, &start); err != nil {
			return nil, err
		}
	}
	node, err := start.Open(r.clock, info.WorkflowExecution.ID)
	if err != nil {
		return nil, err
	}
	r.nodeState = nodeState{node: node, log: start.Log, hasUnresolvedCopy: start.HasUnresolvedCopy, trace: start.Trace}
	r.readTaskMarker()
	// A lost try at this task may have sent what follows from the start. However late this try is, it must come to
	// the same node, which then accounts for that.
	r.clockIsStopped = node.Follows(protocol.TakesStartAtItsOwnTime)
	r.reported = newReportedState(r.ctx, start, node)
	if start.Begin != nil {
		r.log.Journal.Add(r.clock, false, protocol.WithoutOutcomeURL(*start.Begin))
		begin, _ := start.Begin.Find(btpxml.Begin)
		r.journalLater(begin)
		r.answer(r.journalWaiters())
	}
	r.log.Parent = parentOf(ctx, r.log.Parent)
	if err := r.takeStartRequests(start, cancelReason); err != nil {
		return nil, err
	}
	r.clockIsStopped = false
	r.wantsStatus = start.WantsStatus
	r.callerKey = start.Handoff
	// These come before anything blocks, or the SDK would reject the updates that are waiting.
	if err := errors.Join(r.serveQueries(r.ctx), r.serveUpdates(), r.serveWatchers()); err != nil {
		return nil, err
	}

	// So far the node is a function of the start event, which is in history: any retry of this task gets
	// the same one, whatever else has arrived by then. So it counts as durable.
	r.beginTask()
	if !selfContained {
		r.task.durableRevision = -1
		r.task.decided = false
		r.task.tookUnrecorded = true
	}
	return r, nil
}

// step takes all input that is there, and sends what follows from it.
func (r *run) step() {
	r.enterTask()
	r.takeReset()
	r.takeSignals()
	r.checkParent()
	r.takeExchanges()
	r.give(protocol.Tick{})
	r.dispatch()
	r.scheduleActivities()
	r.answerExchanges()
	r.answerWaiters()
	r.recordMetrics()
	r.showDetails(r.ctx, r.now())
}

// give gives the node an input that is no caller's request.
func (r *run) give(input protocol.Input) protocol.Response { return r.node.Step(r.now(), input) }

// apply gives one request to the node.
func (r *run) apply(now time.Time, request payload.Request) payload.Response {
	if request.Trace != "" {
		r.trace = request.Trace
	}
	r.log.Journal.Add(now, false, request.Messages...)
	revision := r.node.Revision
	response := request.Apply(now, r.node)
	r.log.AddAction(now, r.node, revision, request, response)
	r.log.Journal.Add(now, true, response.Replies...)
	return response
}

// now never goes back, even if the server's clocks do.
func (r *run) now() time.Time {
	if now := workflow.Now(r.ctx).UTC(); now.After(r.clock) && !r.clockIsStopped {
		r.clock = now
	}
	return r.clock
}

// shouldContinueAsNew waits for what only this run can hear the end of.
func (r *run) shouldContinueAsNew() bool {
	return r.runIsLong() && r.activitiesDrained() && r.parentSignal == nil
}

func (r *run) runIsLong() bool {
	return r.updateCount >= maxUpdatesPerRun || workflow.GetInfo(r.ctx).GetContinueAsNewSuggested()
}

// awaitHandlers waits for the updates in progress, and tells whether the run can end without losing input.
func (r *run) awaitHandlers() bool {
	r.endWatchers()
	_ = workflow.Await(r.ctx, func() bool { return r.hasInput() || workflow.AllHandlersFinished(r.ctx) })
	return !r.hasInput()
}

func (r *run) hasInput() bool {
	return r.inbox.pending() || r.hasNewExchange() || r.hasNewWatcher() ||
		r.activities.anyEnded() || (r.parentSignal != nil && r.parentSignal.IsReady())
}

// waitForInput blocks until there is something to do.
func (r *run) waitForInput() {
	if r.hasInput() {
		return
	}
	now := r.now()
	if expiry := r.nextCancellation(); !expiry.IsZero() {
		// The timer that a new node needs anyway also brings its memo up to date, so a quick one sets no other.
		if due := r.memoDue(); !due.IsZero() && due.Before(expiry) {
			expiry = due
		}
		r.expiry.Set(r.ctx, r.expirySummary(expiry), now, expiry)
	}
	next := earliest(r.node.NextDeliveryEvent(), earliest(r.nextActivityEvent(), r.nextEndOfWait()))
	// The run comes here again when the other timer fires, and most have finished by then.
	if wakesAnyway := r.expiry.FiresBy(next) && !r.repeat.IsSet(); !wakesAnyway || !r.node.Follows(protocol.SavesEvents) {
		r.repeat.Set(r.ctx, repeatSummary, now, next)
	}
	r.updateMemo(false)
	_ = workflow.Await(r.ctx, func() bool {
		return r.hasInput() || r.expiry.Fired() || r.repeat.Fired()
	})
	for _, timer := range []*durable.Timer{&r.expiry, &r.repeat} {
		if at, fired := timer.ClearIfFired(); fired {
			r.reported.timerFired = true
			if at.After(r.clock) {
				r.clock = at
			}
		}
	}
}

func (r *run) finish() nodeResult {
	r.updateMemo(true)
	result := nodeResult{Result: view.Result(r.now(), r.node)}
	r.countOutcome(result.Outcome)
	answer := r.answerStart()
	result.Responses = answer.Responses
	result.FinalStatus = answer.FinalStatus
	result.Replies = r.heldReplies()
	if r.log.Parent != "" {
		result.Ending = new(r.node.Ending())
	}
	return result
}

// answerStart returns what the sender of the start reads of a node that has finished.
func (r *run) answerStart() handoff.Answer {
	answer := handoff.Answer{Responses: r.answerStartRequests()}
	if r.wantsStatus {
		answer.FinalStatus = view.FinalStatus(r.now(), r.node, r.log)
	}
	return answer
}

// answerStartRequests returns the responses to the requests that came with the start, unless they are large.
func (r *run) answerStartRequests() []payload.Response {
	bytesLeft := payload.MaxInlineBytes
	for at := range r.startResponses {
		bytesLeft -= protocol.Size(r.startResponses[at].Replies...) + protocol.Size(r.startResponses[at].Waiting...)
		bytesLeft = r.addReadyReplies(&r.startResponses[at], bytesLeft)
	}
	if bytesLeft <= 0 {
		return nil
	}
	return r.startResponses
}

// handOff answers the sender of the start as soon as the node has finished or has to wait, and before the task is
// durable. So it gives only what no retry could change: a decision that was durable when the task began, which
// every Inferior has said that it followed.
func (r *run) handOff() {
	settled := r.task.decided && r.node.Finished() && !r.node.Mixed()
	if r.callerKey == "" || !settled && r.hasMessageDue() {
		return
	}
	var answer *handoff.Answer
	if settled {
		answer = new(r.answerStart())
	}
	handoff.Give(r.callerKey, answer)
	r.callerKey = ""
}
