package node

import (
	"strconv"

	"go.temporal.io/sdk/workflow"
)

// noticeReset has the node need attention if its own workflow was reset.
//
// A run that a reset began replays the abandoned run's first tasks under a new run ID, and must do in them
// what that run did. So the run ID counts only in a task that is new. A version marker records which task that
// was, and replays go by the marker alone. A run that was never reset records nothing.
func (r *run) noticeReset() {
	info := workflow.GetInfo(r.ctx)
	runID := info.WorkflowExecution.RunID
	wasReset := info.OriginalRunID != "" && info.OriginalRunID != runID
	if r.node.FirstRelease() || r.node.Reset.RunID == runID || (!wasReset && !workflow.IsReplaying(r.ctx)) {
		return
	}
	if workflow.GetVersion(r.ctx, "btp.reset/"+strconv.Itoa(info.GetCurrentHistoryLength()), workflow.DefaultVersion, 1) == 1 {
		r.node.RecordReset(runID)
	}
}
