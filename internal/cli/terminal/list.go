package terminal

import (
	"cmp"
	"io"
	"strconv"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/listing"
)

// List writes one line for each node.
func List(w io.Writer, now time.Time, rows []listing.Row) {
	t := table{{"ID", "NAME", "ROLE", "STATE", "INFERIORS", "BEGAN", "ATTENTION"}}
	for _, r := range rows {
		inferiors := ""
		if r.Inferiors > 0 {
			inferiors = strconv.Itoa(r.Inferiors)
		}
		t = append(t, []string{
			Safe(r.ID), clip(r.Name, maxNameRunes), Safe(string(r.Role)), stateWord(r.Outcome, r.State),
			inferiors, relativeTime(now, r.Began), describeAttention(r.Attention, r.Need),
		})
	}
	t.write(w)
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
