package payload

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
)

// maxActionText bounds a name or an identifier in a btp.Action.
const maxActionText = 200

func shorten(text string) string { return fmt.Sprintf("%.*s", maxActionText, text) }

// MadeBy returns the request with the name of whoever made it, if it is one that a node records.
func (r Request) MadeBy(name string) Request {
	if r.action().Kind != "" {
		r.By = shorten(name)
	}
	return r
}

// action has no Kind for a request that is not recorded.
func (r Request) action() btp.Action {
	switch {
	case r.Retry:
		return btp.Action{Kind: journal.Retry}
	case r.Resolve != nil:
		return btp.Action{Kind: journal.Resolve, InferiorID: r.Resolve.InferiorID}
	case r.Settle != nil:
		return btp.Action{Kind: journal.Resolve, InferiorID: r.Settle.InferiorID}
	case r.MoveTo != nil:
		return btp.Action{Kind: journal.Move}
	}
	for _, m := range slices.Backward(r.Messages) {
		switch m.Kind {
		case btpxml.ConfirmTransaction:
			return btp.Action{Kind: journal.Confirm}
		case btpxml.CancelTransaction:
			return btp.Action{Kind: journal.Cancel}
		case btpxml.CancelInferiors:
			return btp.Action{Kind: journal.CancelInferiors}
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
	action.By = shorten(request.By)
	action.InferiorID = shorten(action.InferiorID)
	l.Actions.Add(action)
}

// isTerminatorsFault leaves out the FAULT for an ENROL or a vote that came with the request.
func isTerminatorsFault(m btpxml.Message) bool {
	return m.Kind == btpxml.Fault && (m.InferiorID == "" || m.FaultType == btpxml.FaultInvalidInferior)
}

// AddImport records who imported the node, if they have a name.
func (l *Log) AddImport(now time.Time, name string) {
	if name != "" {
		l.Actions.Add(btp.Action{At: now, By: shorten(name), Kind: journal.Import})
	}
}
