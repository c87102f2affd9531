package terminal

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/internal/view"
)

// List writes one line for each node.
func List(w io.Writer, now time.Time, rows []listing.Row) {
	t := table{{"ID", "NAME", "ROLE", "STATE", "INFERIORS", "BEGAN", "ATTENTION"}}
	isSearch := slices.ContainsFunc(rows, func(r listing.Row) bool { return r.Matched != nil })
	if isSearch {
		t[0] = slices.Insert(t[0], 2, "FOUND BY")
	}
	for _, r := range rows {
		inferiors := ""
		if r.Inferiors > 0 {
			inferiors = strconv.Itoa(r.Inferiors)
		}
		cells := []string{
			Safe(r.ID), clip(r.Name, maxNameRunes), Safe(string(r.Role)), stateWord(r.Outcome, r.State),
			inferiors, relativeTime(now, r.Began), describeAttention(r.Attention, r.Need),
		}
		if isSearch {
			cells = slices.Insert(cells, 2, describeMatch(r.Matched))
		}
		t = append(t, cells)
	}
	t.write(w)
}

func describeMatch(terms []view.Term) string {
	var parts []string
	for _, term := range terms {
		if term.Field == view.FieldName || term.Field == view.FieldID {
			parts = append(parts, string(term.Field)) // the row shows it already
		} else {
			parts = append(parts, Safe(string(term.Field))+" "+clip(term.Text, maxNameRunes))
		}
	}
	return strings.Join(parts, ", ")
}

// stateWord is the one word for a node's state, wherever the node is shown: its outcome, once it has one.
func stateWord(outcome btp.Outcome, state btpxml.State) string {
	return Safe(cmp.Or(string(outcome), string(state)))
}

// describeAttention adds whom a need concerns, and what went wrong.
func describeAttention(attention string, need btp.Need) string {
	who := cmp.Or(clip(need.InferiorName, maxNameRunes), Safe(need.InferiorID))
	if need.Others > 0 {
		who += " and " + strconv.Itoa(need.Others) + " more"
	}
	if details := joinNonEmpty(": ", who, clip(need.Error, maxTextRunes)); details != "" {
		return Safe(attention) + " (" + details + ")"
	}
	return Safe(attention)
}
