package api

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/journal"
)

// deed is an action with the note that came with it, or a note whose action is not on record.
type deed struct {
	At   time.Time `json:"at"`
	By   string    `json:"by,omitempty"`
	Kind string    `json:"kind"`
	// Whom names the Inferiors that it was done to. It is empty for the whole transaction.
	Whom      string      `json:"whom,omitempty"`
	Outcome   btp.Outcome `json:"outcome,omitempty"`
	Note      string      `json:"note,omitempty"`
	LastError string      `json:"lastError,omitempty"`
}

// deedsOf returns who did what, oldest first.
func deedsOf(status btp.Status, labels map[string]string) (deeds []deed) {
	notes := slices.Clone(status.Notes)
	for _, action := range status.Actions {
		d := deed{
			At: action.At, By: authorOf(action), Kind: action.Kind, Outcome: action.Outcome,
			Whom: cmp.Or(action.Inferiors, labels[action.InferiorID], action.InferiorID),
		}
		if at := slices.IndexFunc(notes, func(note btp.Note) bool { return cameWith(note, action) }); at >= 0 {
			d.Note, d.LastError = notes[at].Text, notes[at].LastError
			notes = slices.Delete(notes, at, at+1)
		}
		deeds = append(deeds, d)
	}
	for _, note := range notes {
		d := deed{
			At: note.At, Kind: journal.Resolve, Whom: cmp.Or(labels[note.InferiorID], note.InferiorID),
			Note: note.Text, LastError: note.LastError,
		}
		if note.GaveUp {
			d.Kind = journal.GiveUp
		}
		deeds = append(deeds, d)
	}
	slices.SortStableFunc(deeds, func(a, b deed) int { return a.At.Compare(b.At) })
	return deeds
}

// cameWith allows for an action's identifier having been cut short.
func cameWith(note btp.Note, action btp.Action) bool {
	takesNote := action.Kind == journal.Resolve || action.Kind == journal.GiveUp
	return takesNote && note.At.Equal(action.At) && strings.HasPrefix(note.InferiorID, action.InferiorID)
}

// authorOf puts a Terminator's request that has no author down to the application. The console and the command
// line always name themselves.
func authorOf(action btp.Action) string {
	fromTerminator := slices.Contains(
		[]string{journal.Confirm, journal.Cancel, journal.CancelInferiors, journal.Extend, journal.Report}, action.Kind)
	if action.By == "" && fromTerminator {
		return "the application"
	}
	return action.By
}

// explainWrongState says in a person's words why a transaction takes no more decisions, or returns "" if the
// reason is another.
func explainWrongState(asked btpxml.Kind, status btp.Status) string {
	at := slices.IndexFunc(status.Actions, journal.IsDecision)
	if at < 0 {
		return map[btpxml.Decision]string{
			btpxml.DecisionConfirm: "it was already confirmed", btpxml.DecisionCancel: "it was already cancelled",
		}[status.Decision]
	}
	action := status.Actions[at]
	var choice string
	if asked == btpxml.ConfirmTransaction {
		choice = ", who chose " + cmp.Or(action.Inferiors, "all of its Inferiors")
	}
	switch by := authorOf(action); {
	case action.Kind == journal.Cancel:
		return "it was already cancelled, by " + by
	case status.Decision == btpxml.DecisionConfirm:
		return "it was already confirmed, by " + by + choice
	case status.Decision == btpxml.DecisionCancel:
		return "it has already cancelled, though " + by + " asked to confirm it: " + status.Reason
	default:
		return "it is already being confirmed, by " + by + choice
	}
}
