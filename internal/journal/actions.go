package journal

import (
	"slices"

	"github.com/temporal-btp/btp"
)

// maxActions keeps the list small enough to ride in a workflow's input beside the largest node.
const maxActions = 30

// The values of btp.Action.Kind.
const (
	Confirm         = "confirm"
	Cancel          = "cancel"
	CancelInferiors = "cancel-inferiors"
	Retry           = "retry"
	Resolve         = "resolve"
	Move            = "move"
	Import          = "import"
)

// Actions holds the latest things that callers have done to a node, oldest first.
type Actions []btp.Action

// Add lets a repeat replace the action before it. To make room it forgets retries first, and the decision never.
func (list *Actions) Add(action btp.Action) {
	actions := *list
	if last := len(actions) - 1; last >= 0 {
		previous := actions[last]
		if previous.By == action.By && previous.Kind == action.Kind && previous.InferiorID == action.InferiorID {
			actions = actions[:last]
		}
	}
	if len(actions) >= maxActions {
		oldest := slices.IndexFunc(actions, func(a btp.Action) bool { return a.Kind == Retry })
		if oldest < 0 {
			oldest = max(0, slices.IndexFunc(actions, func(a btp.Action) bool { return a.Kind != Confirm && a.Kind != Cancel }))
		}
		actions = slices.Delete(actions, oldest, oldest+1)
	}
	*list = append(actions, action)
}
