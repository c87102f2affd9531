package journal

import (
	"slices"

	"github.com/temporal-btp/btp"
)

const (
	// maxActionsBytes keeps the list small enough to ride in a workflow's input beside the largest node. It is
	// room for well over a hundred actions of the usual size.
	maxActionsBytes = 24 << 10
	actionOverhead  = 100
)

// The values of btp.Action.Kind.
const (
	Confirm         = "confirm"
	Cancel          = "cancel"
	CancelInferiors = "cancel-inferiors"
	Extend          = "extend"
	Report          = "report"
	Retry           = "retry"
	Resolve         = "resolve"
	GiveUp          = "give-up"
	Move            = "move"
	Import          = "import"
)

// Actions holds the latest things that callers have done to a node, oldest first.
type Actions []btp.Action

// Add returns how many actions it had to forget. It forgets retries first, and the decision never.
func (list *Actions) Add(action btp.Action) (dropped int) {
	actions := *list
	for ; len(actions) > 0 && actions.size()+sizeOf(action) > maxActionsBytes; dropped++ {
		oldest := slices.IndexFunc(actions, func(a btp.Action) bool { return a.Kind == Retry })
		if oldest < 0 {
			oldest = max(0, slices.IndexFunc(actions, func(a btp.Action) bool { return !IsDecision(a) }))
		}
		actions = slices.Delete(actions, oldest, oldest+1)
	}
	actions = append(actions, action)
	*list = actions
	return dropped
}

// IsDecision tells whether an action is the request to confirm or cancel the transaction.
func IsDecision(action btp.Action) bool { return action.Kind == Confirm || action.Kind == Cancel }

func (list *Actions) size() (bytes int) {
	for _, action := range *list {
		bytes += sizeOf(action)
	}
	return bytes
}

func sizeOf(a btp.Action) int {
	return actionOverhead + len(a.By) + len(a.InferiorID) + len(a.Inferiors)
}
