package protocol

import (
	"slices"
	"time"
)

// A node keeps its latest notes. The workflow's history has them all.
const (
	// minNotes are kept whatever their size.
	minNotes = 16
	// maxNotesBytes is room for well over a hundred notes of a line each.
	maxNotesBytes = 24 << 10
	noteOverhead  = 64
)

// Note is an operator's record of dealing with trouble.
type Note struct {
	At time.Time `json:"at"`
	// InferiorID is empty for a note on the whole transaction.
	InferiorID string `json:"inferiorId,omitempty"`
	Text       string `json:"text"`
	// GaveUp says that the operator stopped waiting for the Inferior, and LastError what had gone wrong until then.
	GaveUp    bool   `json:"gaveUp,omitempty"`
	LastError string `json:"lastError,omitempty"`
}

func (n *Node) addNote(note Note) {
	n.Notes = append(slices.Clip(n.Notes), note)
	bytes := 0
	for _, kept := range n.Notes {
		bytes += kept.size()
	}
	for bytes > maxNotesBytes && len(n.Notes) > minNotes {
		bytes -= n.Notes[0].size()
		n.Notes = n.Notes[1:]
		n.NotesDropped++
	}
	n.Revision++
}

func (note Note) size() int {
	return noteOverhead + len(note.InferiorID) + len(note.Text) + len(note.LastError)
}

// isRepeatedNote recognises a repeated request.
func (n *Node) isRepeatedNote(inferiorID, text string) bool {
	last := len(n.Notes) - 1
	return last >= 0 && n.Notes[last].InferiorID == inferiorID && n.Notes[last].Text == text
}

// HasJustGivenUp tells whether the Resolution that the node took last, at this time, gave up on an Inferior.
func (n *Node) HasJustGivenUp(now time.Time, inferiorID string) bool {
	last := len(n.Notes) - 1
	return last >= 0 && n.Notes[last].GaveUp && n.Notes[last].InferiorID == inferiorID && n.Notes[last].At.Equal(now)
}

// errorBeforeGivingUp returns what had gone wrong with an Inferior that was given up, until it answers after all.
func (n *Node) errorBeforeGivingUp(r *Relationship) string {
	if !r.GaveUp || !r.Troubled() {
		return ""
	}
	for _, note := range slices.Backward(n.Notes) {
		if note.GaveUp && note.InferiorID == r.ID {
			return note.LastError
		}
	}
	return ""
}
