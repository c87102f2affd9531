package payload

import (
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// maxActions keeps a Log small enough to ride in a Start beside the largest node.
const maxActions = 30

// The values of btp.Action.Kind.
const (
	actionConfirm         = "confirm"
	actionCancel          = "cancel"
	actionCancelInferiors = "cancel-inferiors"
	actionRetry           = "retry"
	actionResolve         = "resolve"
	actionMove            = "move"
	actionImport          = "import"
)

// MadeBy returns the request with the name of whoever made it, if it is one that a node records.
func (r Request) MadeBy(name string) Request {
	if r.action().Kind != "" {
		r.By = firstRunes(name, maxSummaryText)
	}
	return r
}

// action has no Kind for a request that is not recorded.
func (r Request) action() btp.Action {
	switch {
	case r.Retry:
		return btp.Action{Kind: actionRetry}
	case r.Resolve != nil:
		return btp.Action{Kind: actionResolve, InferiorID: r.Resolve.InferiorID}
	case r.Settle != nil:
		return btp.Action{Kind: actionResolve, InferiorID: r.Settle.InferiorID}
	case r.MoveTo != nil:
		return btp.Action{Kind: actionMove}
	}
	for _, m := range slices.Backward(r.Messages) {
		switch m.Kind {
		case btpxml.ConfirmTransaction:
			return btp.Action{Kind: actionConfirm}
		case btpxml.CancelTransaction:
			return btp.Action{Kind: actionCancel}
		case btpxml.CancelInferiors:
			return btp.Action{Kind: actionCancelInferiors}
		}
	}
	return btp.Action{}
}

// AddAction records who made a request, if they have a name and the node took it. changed says whether
// the request changed the node: a Confirm that only hears an earlier decision is nobody's action.
func (l *Log) AddAction(now time.Time, request Request, response Response, changed bool) {
	if request.By == "" || response.Refusal != "" || (!changed && !request.Retry) {
		return
	}
	action := request.action()
	if action.Kind == "" || slices.ContainsFunc(response.Replies, isTerminatorsFault) {
		return
	}
	action.At = now
	action.By = firstRunes(request.By, maxSummaryText)
	action.InferiorID = firstRunes(action.InferiorID, maxSummaryText)
	l.addAction(action)
}

// isTerminatorsFault leaves out the FAULT for an ENROL or a vote that came with the request.
func isTerminatorsFault(m btpxml.Message) bool {
	return m.Kind == btpxml.Fault && (m.InferiorID == "" || m.FaultType == btpxml.FaultInvalidInferior)
}

// AddImport records who imported the node, if they have a name.
func (l *Log) AddImport(now time.Time, name string) {
	if name != "" {
		l.addAction(btp.Action{At: now, By: firstRunes(name, maxSummaryText), Kind: actionImport})
	}
}

// addAction lets a repeat replace the action before it. To make room it forgets retries first, and the
// decision never.
func (l *Log) addAction(action btp.Action) {
	if last := len(l.Actions) - 1; last >= 0 {
		previous := l.Actions[last]
		if previous.By == action.By && previous.Kind == action.Kind && previous.InferiorID == action.InferiorID {
			l.Actions = l.Actions[:last]
		}
	}
	if len(l.Actions) >= maxActions {
		oldest := slices.IndexFunc(l.Actions, func(a btp.Action) bool { return a.Kind == actionRetry })
		if oldest < 0 {
			oldest = max(0, slices.IndexFunc(l.Actions, func(a btp.Action) bool { return a.Kind != actionConfirm && a.Kind != actionCancel }))
		}
		l.Actions = slices.Delete(l.Actions, oldest, oldest+1)
	}
	l.Actions = append(l.Actions, action)
}
