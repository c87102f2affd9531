package node

import (
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/change"
	"github.com/temporal-btp/btp/internal/payload"
)

// A workflow that waits in a Selector for the transaction to change is owed the node's status, once that holds news.

// takeWatch takes a request that has a Watch. A repeat changes nothing.
func (r *run) takeWatch(request payload.Request) {
	owed := payload.OwedStatus{Signal: request.StatusSignal, Watch: request.Watch}
	if !slices.ContainsFunc(r.log.OwedStatuses, func(o payload.OwedStatus) bool { return o.Signal == owed.Signal }) {
		r.log.OwedStatuses = append(r.log.OwedStatuses, owed)
	}
}

// dropWatchesOf forgets the watches of a workflow that asks for a decision. The reply has their news, and a signal
// beside it would cost both workflows a task.
func (r *run) dropWatchesOf(request payload.Request) {
	for _, m := range request.Messages {
		if m.ReplyAddress != nil && (m.Kind == btpxml.ConfirmTransaction || m.Kind == btpxml.CancelTransaction) {
			r.log.OwedStatuses = slices.DeleteFunc(r.log.OwedStatuses, func(owed payload.OwedStatus) bool {
				return owed.Watch != nil && payload.WorkflowPrefix+owed.Watch.WorkflowID == m.ReplyAddress.Location
			})
		}
	}
}

// hasNews tells whether a watch is over. It describes the Inferiors only as far as a watch looks.
func (r *run) hasNews(watch change.Watch) bool {
	status := r.node.View()
	for _, inferior := range r.node.Inferiors {
		status.Inferiors = append(status.Inferiors, btp.InferiorStatus{
			ID: inferior.ID, Status: r.node.StateOf(r.now(), inferior),
		})
	}
	return watch.HasNews(status)
}
