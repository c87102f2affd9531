package node

import (
	"strconv"

	"go.temporal.io/sdk/workflow"
)

// shouldUpgrade tells whether a run that follows the first release's rules is to continue as new, and
// so take up today's.
//
// Such a run must replay as it was recorded, so its rules cannot change in mid-history. It moves on in
// the first task that a newer worker runs. GetVersion remembers its first answer for each change ID,
// and in a replay that is "old", so each task asks under an ID of its own.
func (r *run) shouldUpgrade() bool {
	if !r.node.FirstRelease() {
		return false
	}
	change := "btp-v2@" + strconv.Itoa(workflow.GetInfo(r.ctx).GetCurrentHistoryLength())
	return workflow.GetVersion(r.ctx, change, workflow.DefaultVersion, 1) != workflow.DefaultVersion
}
