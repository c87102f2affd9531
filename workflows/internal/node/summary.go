package node

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/activities"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// This file words the summaries that Temporal's UI shows on a node's commands.

const (
	// maxSummaryBytes keeps a summary well within Temporal's 400 bytes.
	maxSummaryBytes = 240
	// repeatSummary is for the timer that serves all that is still to be answered.
	repeatSummary = "Ask again if there is no answer, or let an offer lapse"
)

// inferiorVerbs holds the word for each message that asks an Inferior to do something.
var inferiorVerbs = map[btpxml.Kind]string{
	btpxml.Prepare: "Prepare", btpxml.Confirm: "Confirm", btpxml.ConfirmOnePhase: "Confirm", btpxml.Cancel: "Cancel",
}

// replySummaries holds the words for the replies to a Terminator.
var replySummaries = map[btpxml.Kind]string{
	btpxml.InferiorStatuses:     "Tell the application the offers and statuses",
	btpxml.TransactionConfirmed: "Tell the application that it is confirmed",
	btpxml.TransactionCancelled: "Tell the application that it is cancelled",
}

func (r *run) nameOf(inferiorID string) string {
	if inferior := r.node.Find(inferiorID); inferior != nil {
		return cmp.Or(inferior.EnrolQualifiers.InferiorName(), "a participant")
	}
	return "a participant"
}

// verbOf returns the user's word for a call's step, to begin a sentence.
func verbOf(call steps.Call) string {
	word := cmp.Or(call.Shape.Name(call.Step), string(call.Step))
	if call.Shape == steps.Final {
		word = "final step:"
	}
	return strings.ToUpper(word[:1]) + word[1:]
}

func (r *run) callSummary(call steps.Call) string {
	return verbOf(call) + " " + view.Name(r.nameOf(call.InferiorID))
}

// batchSummary says what a batch does, as in "Confirm Skyways and Harbour Inn; Cancel Grand Hotel".
func (r *run) batchSummary(batch activities.Batch) string {
	var phrases []string
	names := map[string][]string{}
	add := func(phrase string, whom ...string) {
		if !slices.Contains(phrases, phrase) {
			phrases = append(phrases, phrase)
		}
		names[phrase] = append(names[phrase], whom...)
	}
	for _, call := range batch.Calls {
		add(verbOf(call), r.nameOf(call.InferiorID))
	}
	for _, s := range batch.Sends {
		if verb := inferiorVerbs[s.Message.Kind]; verb != "" {
			add(verb, r.nameOf(s.Message.InferiorID))
		} else {
			add(cmp.Or(replySummaries[s.Message.Kind], "Send "+view.Name(s.Message.Kind.Name())))
		}
	}
	var summary string
	for _, phrase := range phrases {
		phrase = strings.TrimSpace(phrase + " " + view.Names(names[phrase]))
		if summary != "" && len(summary)+len(phrase) > maxSummaryBytes {
			return summary + "; and more"
		}
		summary = strings.TrimPrefix(summary+"; "+phrase, "; ")
	}
	return summary
}

// commitSummary says what a commit makes durable.
func (r *run) commitSummary() string {
	if r.node.Decision != "" && !r.task.decided {
		return "Record the decision to " + string(r.node.Decision)
	}
	return "Record what is about to be sent"
}

// expirySummary says what the timer for the time limit is first needed for.
func (r *run) expirySummary(at time.Time) string {
	if at.Equal(r.node.Expiry()) {
		return "Cancel at the time limit, unless it is decided"
	}
	if at.Equal(r.memoDue()) {
		return "Show the state in lists, if it is still open"
	}
	return "Check that the workflow which began it still wants it"
}

// unresolvedSummary is for the workflow that holds a mixed outcome.
func unresolvedSummary(n *protocol.Node) string { return "Needs attention. " + view.Title(n) }
