package node

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/payload"
)

// exchange is one update, which holds the requests of any number of callers.
type exchange struct {
	requests  []payload.Request
	responses []payload.Response
	applied   bool
	// waitedOneRound says that the answer has waited for a round of sending.
	waitedOneRound bool
	done           bool
}

// serveUpdates queues each update for the main coroutine. Its result reaches the caller only once the
// task is durable, so a reply announces nothing that could be lost.
func (r *run) serveUpdates() error {
	return workflow.SetUpdateHandler(r.ctx, payload.UpdateExchange,
		func(ctx workflow.Context, requests payload.Packed[[]payload.Request]) (payload.Packed[[]payload.Response], error) {
			e := &exchange{requests: requests.Value}
			r.exchanges = append(r.exchanges, e)
			r.updateCount++
			ctx, _ = workflow.NewDisconnectedContext(ctx)
			err := workflow.Await(ctx, func() bool { return e.done })
			return payload.Pack(e.responses), err
		})
}

func (r *run) hasNewExchange() bool {
	return len(r.exchanges) > 0 && !r.exchanges[len(r.exchanges)-1].applied
}

func (r *run) takeExchanges() {
	for _, e := range r.exchanges {
		// A run that is about to take up today's rules answers nothing, so the gateway asks the next run.
		if !e.applied && !r.shouldUpgrade() {
			r.applyExchange(e)
		}
		e.applied = true
		e.requests = nil
	}
}

func (r *run) applyExchange(e *exchange) {
	r.task.tookUnrecorded = true
	if len(e.requests) == 1 && e.requests[0].LargeRequestKey != "" {
		key := e.requests[0].LargeRequestKey
		e.requests = r.largeRequests[key]
		delete(r.largeRequests, key)
	}
	bytesLeft := payload.MaxInlineBytes
	for _, request := range e.requests {
		response := r.apply(r.now(), request)
		bytesLeft = response.Trim(bytesLeft)
		e.responses = append(e.responses, response)
	}
}

// answerExchanges ends updates. One that waits for Inferiors to confirm or cancel stays for a single
// round, which is brief and usually brings their answers; anything longer is for QueryPoll.
func (r *run) answerExchanges() {
	for _, e := range r.exchanges {
		if !e.applied {
			continue
		}
		bytesLeft := payload.MaxInlineBytes
		awaitsOutcome := false
		for at := range e.responses {
			bytesLeft = r.addReadyReplies(&e.responses[at], bytesLeft)
			awaitsOutcome = awaitsOutcome || slices.ContainsFunc(e.responses[at].Waiting, func(m btpxml.Message) bool { return m.ReportHazard })
		}
		worthOneRound := awaitsOutcome && !e.waitedOneRound && r.hasMessageDue()
		e.done = !worthOneRound
		e.waitedOneRound = true
		for at := 0; e.done && at < len(e.responses); at++ {
			r.journalLater(e.responses[at].Waiting...)
		}
	}
	r.exchanges = slices.DeleteFunc(r.exchanges, func(e *exchange) bool { return e.done })
}

func (r *run) addReadyReplies(response *payload.Response, bytesLeft int) int {
	known := len(response.Replies)
	bytesLeft = response.Complete(r.now(), r.node, bytesLeft)
	r.log.Journal.Add(r.now(), true, response.Replies[known:]...)
	return bytesLeft
}
