package node

import (
	"strconv"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/protocol"
)

// taskMarker is what only the worker that first runs a workflow task can know: that the run was reset, and that
// the worker has later rules than the run. A version marker records it, and replays go by that marker alone. A
// task with neither to tell records nothing.
//
// The marker's value is twice the version that the run takes up, if any, plus one for a reset. A worker accepts no
// value above its own highest, so after an upgrade the earlier workers refuse the run.
type taskMarker struct {
	// historyLength names the task that the marker was last read in.
	historyLength int
	read          bool
	// wasReset stays set until the node has been told.
	wasReset bool
}

const (
	// taskMarkerPrefix and a history length make a change ID. GetVersion remembers its first answer for each
	// change ID, so each task asks under one of its own.
	taskMarkerPrefix = "btp.reset/"
	resetBit         = 1
	maxTaskMarker    = 2*protocol.NodeVersion + resetBit
)

// readTaskMarker has the run take up today's rules in the first task that a worker with them runs.
func (r *run) readTaskMarker() {
	historyLength := workflow.GetInfo(r.ctx).GetCurrentHistoryLength()
	if !r.node.Follows(protocol.NoticesItsPast) || (r.marker.read && r.marker.historyLength == historyLength) {
		return
	}
	r.marker.historyLength = historyLength
	r.marker.read = true
	highest := r.highestTaskMarker()
	if highest == 0 {
		return
	}
	value := workflow.GetVersion(r.ctx, taskMarkerPrefix+strconv.Itoa(historyLength), workflow.DefaultVersion, highest)
	if value == workflow.DefaultVersion {
		return
	}
	r.marker.wasReset = r.marker.wasReset || value&resetBit != 0
	r.node.SetVersion(max(r.node.Version, int(value/2)))
}

// highestTaskMarker returns the value that a new task records, or the highest that a replay accepts.
func (r *run) highestTaskMarker() (value workflow.Version) {
	if workflow.IsReplaying(r.ctx) {
		return maxTaskMarker
	}
	if r.node.Version < protocol.NodeVersion {
		value = 2 * protocol.NodeVersion
	}
	if r.hasUnnoticedReset() {
		value += resetBit
	}
	return value
}

// shouldUpgrade tells whether a run of the first release is to continue as new. Workers of that release read no
// taskMarker, so only a new run's input can keep them away from later rules.
func (r *run) shouldUpgrade() bool {
	if r.node.Follows(protocol.NoticesItsPast) {
		return false
	}
	change := "btp-v2@" + strconv.Itoa(workflow.GetInfo(r.ctx).GetCurrentHistoryLength())
	return workflow.GetVersion(r.ctx, change, workflow.DefaultVersion, 1) != workflow.DefaultVersion
}
