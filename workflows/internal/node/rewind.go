package node

import (
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
)

// hasUnnoticedReset tells whether a reset began this run, and the node has not been told. Such a run replays the
// abandoned run's first tasks under a new run ID, and must do in them what that run did. So the answer counts only
// in a task that is new: see taskMarker.
func (r *run) hasUnnoticedReset() bool {
	info := workflow.GetInfo(r.ctx)
	runID := info.WorkflowExecution.RunID
	return info.OriginalRunID != "" && info.OriginalRunID != runID && r.node.Reset.RunID != runID
}

// takeReset tells the node of a reset that the task's marker shows.
func (r *run) takeReset() {
	if r.marker.wasReset {
		r.marker.wasReset = false
		r.give(protocol.Rewind{RunID: workflow.GetInfo(r.ctx).WorkflowExecution.RunID})
	}
}

// takeRestore takes the signal of a restore out of its turn. It is sent before any worker runs on the backup, so
// it is in the run's first task there, but perhaps behind signals and timers that the backup held.
func (r *run) takeRestore() {
	for at := range r.inbox.entries {
		entry := &r.inbox.entries[at]
		if entry.name != payload.SignalRequest {
			continue
		}
		entry.requests = slices.DeleteFunc(r.requestsIn(*entry), func(request payload.Request) bool {
			if request.RestoredFrom.IsZero() {
				return false
			}
			r.takeRequest(request)
			return true
		})
	}
}
