// Package change says what counts as a change in a transaction, for a workflow that waits for one.
//
// An Inferior only moves forward: from no vote, to an offer, to gone. So a sum over the Inferiors grows with every
// change, and one number tells the node how much the workflow has seen.
package change

import (
	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// Stage is how far an Inferior has come.
type Stage int

// The stages, in order.
const (
	NoVote Stage = iota
	Offered
	// Resigned is for an Inferior that has gone because it had nothing to do.
	Resigned
	Lost
)

// StageOf returns an Inferior's Stage.
func StageOf(inferior btp.InferiorStatus) Stage {
	switch {
	case inferior.Err() != nil:
		return Lost
	case inferior.Status == btpxml.StateResigned:
		return Resigned
	case inferior.Status == btpxml.StateActive, inferior.Status == btpxml.StatePreparing, inferior.Status == "":
		return NoVote
	default:
		return Offered
	}
}

// Watch asks a node for its status once that holds news. It is stored in histories, so the field names are fixed.
type Watch struct {
	// WorkflowID is who waits.
	WorkflowID string `json:"workflowId"`
	// Inferiors holds the identifiers of those that count. If it is empty, all do.
	Inferiors []string `json:"inferiors,omitempty"`
	// LossesOnly says that an Inferior counts only once it is Lost.
	LossesOnly bool `json:"lossesOnly,omitempty"`
	// Seen is the Count that is no news.
	Seen int `json:"seen,omitempty"`
}

// Count measures how far the watched Inferiors have come.
func (w Watch) Count(status btp.Status) (count int) {
	for _, inferior := range w.Watched(status) {
		if stage := StageOf(inferior); stage == Lost || !w.LossesOnly {
			count += int(stage)
		}
	}
	return count
}

// Watched returns the Inferiors that count.
func (w Watch) Watched(status btp.Status) []btp.InferiorStatus {
	if len(w.Inferiors) == 0 {
		return status.Inferiors
	}
	named := make(map[string]bool, len(w.Inferiors))
	for _, id := range w.Inferiors {
		named[id] = true
	}
	var watched []btp.InferiorStatus
	for _, inferior := range status.Inferiors {
		if named[inferior.ID] {
			watched = append(watched, inferior)
		}
	}
	return watched
}

// HasNews tells whether a status ends the Watch. That of a transaction which has decided, or has moved, ends any.
func (w Watch) HasNews(status btp.Status) bool {
	return status.Decision != "" || status.Outcome != "" || status.MovedTo != "" || w.Count(status) > w.Seen
}
