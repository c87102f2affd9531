package node

import (
	"errors"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
)

// The node notes an attempt before it knows whether that will leave. This file keeps the journal, and the count of
// attempts, to what really happened. None of it changes a command.

func (r *run) withdrawSkipped(skipped []protocol.Receipt) {
	for _, send := range skipped {
		r.withdraw(send.Link, send.Kind)
	}
}

func (r *run) withdraw(link string, kind btpxml.Kind) {
	r.log.Journal.Withdraw(link, kind)
	r.give(protocol.Recount{Link: link, Kind: kind, Change: -1})
}

// countTries adds the further tries of an activity that has failed in all of them.
func (r *run) countTries(p pendingActivity) {
	failure, failed := errors.AsType[*temporal.ActivityError](p.future.Get(r.ctx, nil))
	if tries := p.call.Activity.Tries; tries > 1 && failed &&
		failure.RetryState() == enums.RETRY_STATE_MAXIMUM_ATTEMPTS_REACHED {
		r.give(protocol.Recount{Link: p.call.InferiorID, Kind: btpxml.Kind(p.call.Step), Change: tries - 1})
	}
}

func (r *run) journalCall(call steps.Call) {
	r.log.Journal.AddCall(r.now(), call, r.node.Find(call.InferiorID).OutcomeQualifiers)
}

// journalResult records a Result that the node has taken, and tells whether it is a failure.
func (r *run) journalResult(result steps.Result) (failed bool) {
	relationship := r.node.Find(result.InferiorID)
	switch {
	case relationship == nil, result.Verdict == steps.Pending:
	case result.Verdict == steps.Skipped:
		r.withdraw(result.InferiorID, btpxml.Kind(result.Step))
	case answerKind(result, relationship) == "":
		r.log.Journal.FailCall(result)
		return true
	default:
		r.log.Journal.Add(r.now(), false, r.answerFor(result, relationship))
	}
	return false
}

// answerKind returns the kind of message that a Result stands for, if any.
func answerKind(result steps.Result, relationship *protocol.Relationship) btpxml.Kind {
	switch result.State() {
	case steps.Held:
		return btpxml.Prepared
	case steps.Confirmed:
		return btpxml.Confirmed
	case steps.Cancelled, steps.MustCancel:
		return btpxml.Cancelled
	case steps.Refused, steps.NotFound:
		// The node does not believe these after an attempt that may have run, or while it repeats the cancel.
		if relationship.Report == btpxml.Cancelled && (result.Step == steps.Prepare || relationship.Delivery.Kind == "") {
			return btpxml.Cancelled
		}
		return ""
	case steps.Resigned:
		return btpxml.Resign
	case steps.Hazard:
		return btpxml.Hazard
	default:
		return ""
	}
}

func (r *run) answerFor(result steps.Result, relationship *protocol.Relationship) btpxml.Message {
	answer := btpxml.Message{Kind: answerKind(result, relationship), SuperiorID: r.node.ID, InferiorID: result.InferiorID}
	switch {
	case answer.Kind == btpxml.Prepared:
		answer.Qualifiers = relationship.Offer
	case result.Error != "":
		answer.Qualifiers = btpxml.Qualifiers{protocol.Reason(result.Error)}
	}
	if answer.Kind == btpxml.Hazard {
		answer.Level = btpxml.HazardMixed
	}
	return answer
}
