package workflows

import (
	"cmp"
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/view"
)

// This file words the summaries that Temporal's UI shows on the commands that this package adds to a user's workflow.

// label names the transaction within a sentence.
func (t *Transaction) label() string { return transactionLabel(t.handle.Context.Type, t.handle.Name) }

func transactionLabel(kind btpxml.TransactionType, name string) string {
	return cmp.Or(view.Name(name), "the "+cmp.Or(string(kind), "transaction"))
}

// summaryOf says what a Terminator's request asks for.
func (t *Transaction) summaryOf(ctx workflow.Context, m btpxml.Message) string {
	whom := t.label()
	if m.Inferiors != nil {
		whom = t.namesOf(ctx, m.Inferiors) + " in " + whom
	}
	if protocol.Extends(m) {
		return "Extend the time limit of " + whom
	}
	switch m.Kind {
	case btpxml.PrepareInferiors:
		return "Ask for offers from " + whom
	case btpxml.ConfirmTransaction:
		return "Confirm " + whom
	case btpxml.CancelTransaction, btpxml.CancelInferiors:
		return "Cancel " + whom
	case btpxml.Begin:
		return "Wait for " + whom + " to join its Superior"
	default:
		return "Read the status of " + whom
	}
}

// namesOf names a selection by what the run has heard of it, or else counts it.
func (t *Transaction) namesOf(ctx workflow.Context, items []btpxml.Item) string {
	heard := t.heard(ctx)
	names := make([]string, len(items))
	for at, item := range items {
		if names[at] = heard.inferior(item.ID).Name; names[at] == "" {
			return fmt.Sprintf("%d of the participants", len(items))
		}
	}
	return view.Names(names)
}

func addSummary(participants []Participant) string {
	names := make([]string, len(participants))
	for at, p := range participants {
		names[at] = cmp.Or(p.inferior.Name, "a participant")
	}
	return "Add " + view.Names(names)
}

// stepSummary says what an Inferior's own workflow is doing.
func stepSummary(verb string, qualifiers btpxml.Qualifiers) string {
	return verb + " " + cmp.Or(view.Name(qualifiers.InferiorName()), "the participant")
}
