package payload

import (
	"fmt"
	"slices"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
	"github.com/temporal-btp/btp/internal/protocol"
)

// maxActionText bounds a name or an identifier in a btp.Action.
const maxActionText = 200

func shorten(text string) string { return fmt.Sprintf("%.*s", maxActionText, text) }

// MadeBy returns the request with the name of whoever made it, if it is one that a node records.
func (r Request) MadeBy(name string) Request {
	if action, _ := r.action(); action.Kind != "" {
		r.By = shorten(name)
	}
	return r
}

// action has no Kind for a request that is not recorded. It comes with the Terminator's message, if it is one.
func (r Request) action() (btp.Action, btpxml.Message) {
	var none btpxml.Message
	switch {
	case r.Report != nil:
		return btp.Action{Kind: journal.Report, InferiorID: r.Report.Inferior}, none
	case r.Retry:
		return btp.Action{Kind: journal.Retry, InferiorID: r.RetryInferior}, none
	case r.Resolve != nil:
		return btp.Action{Kind: journal.Resolve, InferiorID: r.Resolve.InferiorID}, none
	case r.Settle != nil:
		outcome := map[btpxml.Decision]btp.Outcome{btpxml.DecisionConfirm: btp.Confirmed, btpxml.DecisionCancel: btp.Cancelled}
		return btp.Action{Kind: journal.Resolve, InferiorID: r.Settle.InferiorID, Outcome: outcome[r.Settle.Outcome]}, none
	case r.MoveTo != nil:
		return btp.Action{Kind: journal.Move}, none
	}
	for _, group := range slices.Backward(r.Messages) {
		for _, m := range group.Members() {
			switch m.Kind {
			case btpxml.ConfirmTransaction:
				return btp.Action{Kind: journal.Confirm}, m
			case btpxml.CancelTransaction:
				return btp.Action{Kind: journal.Cancel}, m
			case btpxml.CancelInferiors:
				return btp.Action{Kind: journal.CancelInferiors}, m
			case btpxml.PrepareInferiors:
				if protocol.Extends(m) {
					return btp.Action{Kind: journal.Extend}, m
				}
			}
		}
	}
	return btp.Action{}, none
}

// AddAction records a request that a node has just taken, and who made it. revision is the node's before it.
func (l *Log) AddAction(now time.Time, n *protocol.Node, revision int, request Request, response Response) {
	action, m := request.action()
	switch {
	case action.Kind == "", response.Refusal != "", slices.ContainsFunc(response.Replies, isTerminatorsFault):
		return
	case action.Kind == journal.Retry:
		// A retry need not change the node. The gateway makes some of its own, which have no author.
		if request.By == "" && action.InferiorID == "" {
			return
		}
	case n.Revision == revision:
		return
	case journal.IsDecision(action) && (n.Request != m.Kind || slices.ContainsFunc(l.Actions, journal.IsDecision)):
		return // it only hears of an earlier decision
	case request.Resolve != nil && n.HasJustGivenUp(now, action.InferiorID):
		action.Kind = journal.GiveUp
	}
	action.At = now
	action.By = shorten(request.By)
	action.InferiorID = shorten(action.InferiorID)
	if n.Type == btpxml.Cohesion {
		action.Inferiors = n.ListLabels(m.Inferiors)
	}
	l.ActionsDropped += l.Actions.Add(action)
}

// isTerminatorsFault leaves out the FAULT for an ENROL or a vote that came with the request.
func isTerminatorsFault(m btpxml.Message) bool {
	return m.Kind == btpxml.Fault && (m.InferiorID == "" || m.FaultType == btpxml.FaultInvalidInferior)
}

// AddImport records who imported the node.
func (l *Log) AddImport(now time.Time, name string) {
	l.ActionsDropped += l.Actions.Add(btp.Action{At: now, By: shorten(name), Kind: journal.Import})
}
