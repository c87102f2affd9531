package node

import (
	"encoding/json"
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/workflows/internal/durable"
)

// maxUpdatesPerRun is half of the 2,000 that a Temporal server allows.
const maxUpdatesPerRun = 1000

// run is one run of a node's workflow. It drives a protocol.Node and holds no rule of its own. Only
// its main coroutine changes the node.
type run struct {
	// ctx is never cancelled: after the decision, delivery goes on whatever happens.
	ctx  workflow.Context
	home home
	held

	inbox     *inbox
	exchanges []*exchange
	updates   int
	// parcels holds, by key, the requests that came ahead of their updates.
	parcels map[string][]payload.Request
	// opening answers the requests that came with the start.
	opening []payload.Response
	// handoff is the key of their sender, until it has been told. foregone says that they made the decision.
	handoff  string
	foregone bool
	// followed holds the requests whose replies the journal still lacks.
	followed []btpxml.Message

	clock  time.Time
	task   task
	expiry durable.Timer
	repeat durable.Timer
	shown  shown
	// keptAt is the node's Revision when the keeper last heard of it.
	keptAt int
}

// closing is a btp.Result to everyone but the gateway.
type closing struct {
	btp.Result
	payload.Closing
}

// runNode takes its payload.Start undecoded, since the SDK fails a workflow whose input does not decode.
func (h home) runNode(ctx workflow.Context, input json.RawMessage) (result closing, err error) {
	unhurried(ctx, func() { result, err = h.drive(ctx, input) })
	return result, err
}

func (h home) drive(ctx workflow.Context, input json.RawMessage) (closing, error) {
	r, err := h.open(ctx, input)
	if errors.Is(err, payload.ErrNewer) {
		// Failing the task, and not the workflow, leaves the node to a worker that can read it.
		panic(err)
	}
	if err != nil {
		return closing{}, temporal.NewNonRetryableApplicationError(err.Error(), "InvalidStart", nil)
	}
	for {
		r.step()
		r.handOff()
		switch {
		case r.owing():
			r.commit()
			r.dispatch() // before more input, which would need another commit
			continue
		case r.node.Finished() && r.keeperIsBehind():
			r.updateKeeper()
			continue
		case r.node.Finished() && r.drained():
			return r.close(), nil
		case r.full() && r.drained():
			r.show(true)
			return closing{}, workflow.NewContinueAsNewError(r.ctx, payload.NodeWorkflow, payload.Pack(r.carry()))
		}
		r.wait()
	}
}

// open makes the node, and takes the steps that follow from the start alone.
func (h home) open(ctx workflow.Context, input json.RawMessage) (*run, error) {
	start, err := payload.ReadStart(input)
	if err != nil {
		return nil, err
	}
	info := workflow.GetInfo(ctx)
	r := &run{home: h, inbox: openInbox(ctx), clock: info.WorkflowStartTime.UTC(), keptAt: -1}
	r.parcels = map[string][]payload.Request{}
	r.ctx, _ = workflow.NewDisconnectedContext(ctx)
	selfContained := start.Node != nil || start.Home != nil
	if !selfContained {
		start.Home = new(durable.Recorded(r.ctx, func() protocol.Home { return h.policy.Home }))
	}
	node, err := start.Open(r.clock, info.WorkflowExecution.ID)
	if err != nil {
		return nil, err
	}
	r.held = held{node: node, log: start.Log, kept: start.HasUnresolvedCopy, trace: start.Trace}
	r.shown = newShown(r.ctx, start, node)
	if start.Begin != nil {
		r.log.Journal.Add(r.clock, false, *start.Begin)
		begin, _ := start.Begin.Find(btpxml.Begin)
		r.follow(begin)
		r.journalFollowed()
	}
	for _, request := range start.Requests {
		r.opening = append(r.opening, r.apply(r.clock, request))
	}
	r.handoff, r.foregone = start.Handoff, selfContained && node.Decision != ""
	// These come before anything blocks, or the SDK would reject the updates that are waiting.
	if err := errors.Join(r.serveQueries(r.ctx), r.serveUpdates()); err != nil {
		return nil, err
	}

	// So far the node is a function of the start event, which is in history: any retry of this task gets
	// the same one, whatever else has arrived by then. So it counts as durable.
	r.beginTask()
	if !selfContained {
		r.task.durable = -1
	}
	return r, nil
}

// step takes all input that is there, and sends what follows from it.
func (r *run) step() {
	r.enterTask()
	r.takeSignals()
	r.takeExchanges()
	r.node.Tick(r.now())
	r.dispatch()
	r.answerExchanges()
	r.answerSignals()
	r.journalFollowed()
	r.measure()
}

// apply gives one request to the node.
func (r *run) apply(now time.Time, request payload.Request) payload.Response {
	if request.Trace != "" {
		r.trace = request.Trace
	}
	r.log.Journal.Add(now, false, request.Messages...)
	response := request.Apply(now, r.node)
	r.log.Journal.Add(now, true, response.Replies...)
	return response
}

// now never goes back, even if the server's clocks do.
func (r *run) now() time.Time {
	if now := workflow.Now(r.ctx).UTC(); now.After(r.clock) {
		r.clock = now
	}
	return r.clock
}

func (r *run) full() bool {
	return r.updates >= maxUpdatesPerRun || workflow.GetInfo(r.ctx).GetContinueAsNewSuggested()
}

// drained tells whether the run can end without losing input.
func (r *run) drained() bool {
	_ = workflow.Await(r.ctx, func() bool { return r.hasInput() || workflow.AllHandlersFinished(r.ctx) })
	return !r.hasInput()
}

func (r *run) hasInput() bool {
	return r.inbox.pending() || r.hasNewExchange()
}

// wait blocks until there is something to do.
func (r *run) wait() {
	if r.hasInput() {
		return
	}
	now := r.now()
	if expiry := r.node.Expiry(); !expiry.IsZero() {
		r.expiry.Set(r.ctx, now, expiry)
	}
	r.repeat.Set(r.ctx, now, r.node.NextSend())
	r.show(false)
	_ = workflow.Await(r.ctx, func() bool {
		return r.hasInput() || r.expiry.Fired() || r.repeat.Fired()
	})
	for _, a := range []*durable.Timer{&r.expiry, &r.repeat} {
		if at, fired := a.ClearIfFired(); fired {
			r.shown.lasting = true
			if at.After(r.clock) {
				r.clock = at
			}
		}
	}
}

func (r *run) close() closing {
	r.show(true)
	result := closing{Result: payload.ResultOf(r.now(), r.node)}
	r.count(result.Outcome)
	result.Responses = r.answerOpening()
	return result
}

// answerOpening returns the responses to the requests that came with the start, unless they are large.
func (r *run) answerOpening() []payload.Response {
	room := payload.MaxInlineBytes
	for at := range r.opening {
		room -= payload.Size(r.opening[at].Replies...) + payload.Size(r.opening[at].Waiting...)
		room = r.complete(&r.opening[at], room)
	}
	if room <= 0 {
		return nil
	}
	return r.opening
}

// handOff answers the sender of the start after the first step, before the task is durable. So it gives
// only what no retry could change: a decision that follows from the start, which every Inferior has
// said that it followed.
func (r *run) handOff() {
	if r.handoff == "" {
		return
	}
	var responses []payload.Response
	if r.foregone && r.node.Finished() && !r.node.Mixed() {
		responses = r.answerOpening()
	}
	payload.HandOff(r.handoff, responses)
	r.handoff = ""
}
